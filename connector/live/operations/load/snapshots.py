"""Stock, purchases and open sales, as one ``supply.stated`` for each item that they change."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from functools import cached_property
from math import ceil
from typing import Any

from connector.figures import counted, quantity
from connector.files.exports.open_lines import Purchase, Sale, line_name
from connector.files.exports.stock import Holding
from connector.live.operations.load.draft import Draft, terms_of
from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.orders import Order
from decision_engine.ledger.shelf import NEVER, ON_HAND
from decision_engine.ledger.state import Position, Statement
from decision_engine.schema.calendar import iso
from decision_engine.schema.settings import ResourceSettings
from decision_engine.schema.values import ZERO

HOUR = 3600

_FRESH_SECONDS = 12 * HOUR  # after which the same figures are news, since they confirm the old


@dataclass
class Snapshot:
    """One item as the files show it, beside what the store has. A list not given is None."""

    draft: Draft
    name: str
    settings: ResourceSettings
    holdings: list[Holding] | None
    purchases: list[Purchase] | None
    sales: list[Sale] | None

    @property
    def is_product(self) -> bool:
        return self.settings.model == "product"

    @cached_property
    def position(self) -> Position:
        return self.draft.state(self.name).position

    @cached_property
    def last(self) -> Statement:
        return self.position.statement or Statement(ZERO)

    @cached_property
    def on_hand(self) -> Decimal | None:
        """Less what goes back to a supplier."""
        if self.holdings is None:
            return None
        returns = sum(min(row.quantity, ZERO) for row in self.purchases or ())
        return sum((row.quantity for row in self.holdings), ZERO) + returns

    @cached_property
    def batches(self) -> Lines:
        """The stock by its last day, if any of it has one."""
        rows, day_of = self.holdings or (), self.draft.plant.calendar.day_of
        if not any(row.expires for row in rows):
            return ()
        dated = ((day_of(x.expires) if x.expires else NEVER, x.quantity) for x in rows)
        return tuple(line for line in ledger.merged(dated) if line[1] > 0)

    @cached_property
    def expiring_so_far(self) -> Lines:
        batches = self.position.shelf.batches if self.position.shelf else ()
        return ledger.merged(x[1:3] for x in batches if x.arrives == ON_HAND and x.expires < NEVER)

    @cached_property
    def receipts(self) -> list[Purchase]:
        return [row for row in self.purchases or () if row.quantity > 0]

    @cached_property
    def fall(self) -> Decimal:
        """Of the stock, once what has arrived is set aside."""
        if self.on_hand is None:
            return ZERO
        before, now = (
            sum(x.quantity for x in each) for each in (self.last.receipts, self.receipts)
        )
        arrived = ZERO if self.purchases is None else max(before - now, ZERO)
        return self.last.on_hand + arrived - self.on_hand

    @cached_property
    def orders(self) -> dict[str, Order]:
        orders = self.draft.open_orders(self.name) if self.sales is not None else ()
        return {order.name: order for order in orders if not order.peg and order.terms}

    @cached_property
    def lines(self) -> list[dict[str, Any]]:
        today = date.fromordinal(self.draft.plant.calendar.day_at(self.draft.exported))
        lines = []
        for sale in self.sales or ():
            day = sale.leaves or sale.due or today
            line = {"order": self._name_of(sale), "quantity": sale.quantity, "date": day}
            times = {"due": sale.due, "ordered": sale.ordered, "against": sale.against}
            days = {"min_shelf_days": sale.min_shelf_days, "transit_days": sale.transit_days}
            line |= {key: ceil(each) for key, each in days.items() if each is not None}
            lines.append(
                line | {k: v for k, v in times.items() if v} | terms_of(self.settings, sale)
            )
        return lines

    def _name_of(self, sale: Sale) -> str:
        """A client may have named the line otherwise when it asked."""
        name = line_name(sale.order, sale.line)
        if name in self.orders or not self.orders:
            return name
        others = (f"{sale.order}-{sale.line}", line_name(sale.order, sale.line.lstrip("0")))
        return next((each for each in (*others, sale.order) if each in self.orders), name)

    @cached_property
    def listed(self) -> dict[str, Lines]:
        day_of, dated = self.draft.plant.calendar.day_of, defaultdict(list)
        for line in self.lines:
            dated[line["order"]].append((day_of(line["date"]), line["quantity"]))
        return {name: ledger.merged(lines) for name, lines in dated.items()}

    @cached_property
    def gone(self) -> list[Decimal]:
        """What each order that was listed has lost."""
        losses = (
            ledger.total(order.open) - ledger.total(self.listed.get(name, ()))
            for name, order in self.orders.items()
            if order.listing and self.listed.get(name) != order.listing.lines
        )
        return [each for each in losses if each > 0]

    @cached_property
    def news(self) -> list[str]:
        """How it differs from the one in force, in words."""
        news = []
        if self.on_hand is not None and self.on_hand != self.last.on_hand:
            was = f" (was {quantity(self.last.on_hand)})" * bool(self.position.statement)
            news.append(f"{quantity(self.on_hand)} on hand{was}")
        expiring = tuple(line for line in self.batches if self.position.today <= line[0] < NEVER)
        if self.holdings is not None and expiring != self.expiring_so_far:
            news.append(f"{quantity(ledger.total(expiring))} that expire")
        if self.purchases is not None and not self._has_the_same_receipts():
            news.append(f"{quantity(sum(row.quantity for row in self.receipts))} to arrive")
        if self.sales is not None and not self._has_the_same_orders():
            units = quantity(sum(sale.quantity for sale in self.sales))
            news.append(f"{units} to ship in {counted(len(self.sales), 'line')}")
        return news

    def _has_the_same_receipts(self) -> bool:
        day_of = self.draft.plant.calendar.day_of
        stated = [
            (
                day_of(x.date),
                x.quantity,
                x.id or "",
                x.supplier or "",
                day_of(x.expires) if x.expires else NEVER,
            )
            for x in self.receipts
        ]
        known = [
            (x.day, x.quantity, x.id or "", x.supplier or "", x.expires) for x in self.last.receipts
        ]
        return sorted(stated) == sorted(known)

    def _has_the_same_orders(self) -> bool:
        return self.listed.keys() <= self.orders.keys() and all(
            self._is_as_listed(order, self.listed.get(name, ()))
            for name, order in self.orders.items()
        )

    def _is_as_listed(self, order: Order, listed: Lines) -> bool:
        age = self.draft.exported - max(order.arrived, order.moved_at)
        is_recent = age < self.settings.unlisted_hours * HOUR
        if waiting := order.waiting():  # an ERP lists its backorders too
            spare = min(waiting, max(ledger.total(listed) - ledger.total(order.open), ZERO))
            listed = ledger.split_at(listed, ledger.total(listed) - spare)[0]
        if listed == order.open:
            return not listed or (order.listing is not None and order.listing.lines == listed)
        return is_recent and listed == (order.listing.lines if order.listing else ())

    @property
    def is_due(self) -> bool:
        """Whether it is worth sending even with the same figures."""
        position, snapshot = self.position, self.position.snapshot
        if snapshot is None or not (position.statement or self.is_product):
            return not self.is_product
        age = self.draft.exported - snapshot.time
        is_awaited = position.doubt or position.recovery or self.last.shipped
        is_fresher = age > _FRESH_SECONDS and self.draft.plant.calendar.clock == "wall"
        return is_fresher or (age > 0 and bool(is_awaited))

    @property
    def unchanged(self) -> list[str]:
        if self.is_product:
            return []
        has_receipts = self.last.receipts or not self.position.statement
        parts = {
            "on_hand": self.holdings is None,
            "receipts": self.purchases is None and has_receipts,
            "open_orders": self.sales is None,
        }
        return [part for part, is_missing in parts.items() if is_missing]

    def event(self) -> dict[str, Any]:
        snapshot = self.position.snapshot  # the engine would drop one that is stamped before it
        at = max(self.draft.exported, min(snapshot.time, self.draft.now) if snapshot else 0)
        fields: dict[str, Any] = {
            "type": "supply.stated",
            "time": self.draft.plant.calendar.local(at).isoformat(),
            "resource": self.name,
            "on_hand": self.on_hand,
            "receipts": [
                {key: value for key, value in row._asdict().items() if value and key != "resource"}
                for row in self.receipts
            ],
            "open_orders": self.lines,
            "unchanged": self.unchanged,
        }
        if self.batches:
            fields["batches"] = [
                {"quantity": size} | ({"expires": iso(last)} if last < NEVER else {})
                for last, size in self.batches
            ]
        left_out = ("on_hand", "receipts") if self.is_product else self.unchanged
        return {key: value for key, value in fields.items() if key not in left_out}

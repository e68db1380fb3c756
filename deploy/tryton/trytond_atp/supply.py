"""A resource's uncommitted supply, from its stock, its open moves and its promises."""

from collections import defaultdict
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from sql.aggregate import Sum
from trytond.model import fields
from trytond.pool import Pool
from trytond.transaction import Transaction, inactive_records

from . import shelf_life
from .shelf_life import FOR_EVER
from .values import ZERO, Message, Record, as_name, exact, first, minus, today, total

_MOST_RECEIPTS = 1000
_TRANSFER = "stock.shipment.internal"


class _Moves(NamedTuple):
    """Those that are alike, in or out."""

    origin: str | None
    state: str
    is_in: bool
    due: date | None
    done_on: date | None
    lot: int | None
    size: Decimal


class Supply:
    def __init__(self, resource: Record, orders: list[Record]) -> None:
        self._resource, self._today = resource, today()
        self._has_lots = shelf_life.is_known()
        self._lines: dict[tuple[date, date], Decimal] = defaultdict(Decimal)  # by day and last day
        self._batches: dict[date, Decimal] = defaultdict(Decimal)  # on hand, by last day
        self._awaited: list[_Moves] = []
        # An order of an earlier round has no moves.
        by_round = sorted(orders, key=lambda order: order.round)
        owners = {f"sale.line,{each.line.id}": each for each in by_round if each.line}
        locations = self._locations()
        on_hand, moves = self._on_hand(locations), self._moves(locations, list(owners))
        self._last_days = shelf_life.last_days({*on_hand, *(each.lot for each in moves)})
        for lot, size in on_hand.items():
            self._batches[self._last_days[lot]] += size
        shipped: dict[Record, Decimal] = defaultdict(Decimal)
        for each in moves:
            is_promised = not each.is_in and each.origin in owners
            if is_promised and each.state == "done":
                shipped[owners[each.origin]] += each.size
            self._count(each, is_promised=is_promised)
        for last, size in shelf_life.settled(self._batches).items():
            self._add(self._today, size, last)
        self.next_expiry = min({last for _, last in self._lines} - {FOR_EVER}, default=None)
        for order in orders:
            self._commit(order, shipped[order])

    @property
    def lines(self) -> list[Message]:
        return [
            {"date": day, "quantity": size} | ({} if last == FOR_EVER else {"expires": last})
            for (day, last), size in sorted(self._lines.items())
            if size
        ]

    @property
    def next_receipt(self) -> date | None:
        return min((each.due for each in self._awaited if each.due >= self._today), default=None)

    @property
    def receipts(self) -> list[Message]:
        """The overdue ones too. A purchase line keeps its id when its move is split or replaced."""
        sizes: dict[tuple[date, int], Decimal] = defaultdict(Decimal)
        for each in self._awaited:
            sizes[each.due, _id_in(each.origin, "purchase.line")] += each.size
        names = {}
        if bought := [number for _, number in sizes if number]:
            lines = Pool().get("purchase.line").search([("id", "in", bought)], order=[])
            names = {line.id: _names_of(line) for line in lines}
        return [
            {"date": due, "quantity": size, **names.get(number, {})}
            for (due, number), size in sorted(sizes.items())[-_MOST_RECEIPTS:]
        ]

    def _add(self, day: date, size: Decimal, last: date = FOR_EVER) -> None:
        if size and last >= day:
            self._lines[day, last] += size

    def _count(self, moves: _Moves, *, is_promised: bool) -> None:
        day, last = self._today, self._last_days[moves.lot]
        if moves.state == "done":
            if moves.done_on <= day:  # already in the stock level
                return
            if moves.is_in:
                self._add(moves.done_on, moves.size, last)
            else:
                self._batches[last] -= moves.size
        elif moves.is_in:
            if moves.state != "staging" and moves.due:
                self._awaited.append(moves)
                self._add(moves.due, moves.size if moves.due >= day else ZERO, last)
        elif not is_promised:
            named = ZERO if last == FOR_EVER else min(moves.size, max(self._batches[last], ZERO))
            self._batches[last] -= named
            self._add(max(moves.due or day, day), named - moves.size)

    def _commit(self, order: Record, shipped: Decimal) -> None:
        """A promise counts until an answer ends it, so a shipment that has had none is added back.

        Naming the shipment in ``reflects`` would go wrong if new dates for it were on their way.
        """
        day, promised = self._today, order.open
        unanswered = first(promised, shipped - total(order.shipped))
        if self.next_expiry:  # added back, it would pass for stock that outlasts the lots
            promised, unanswered = minus(promised, unanswered), {}
        self._add(day, total(unanswered) - order.surplus)
        for due, size in promised.items():
            self._add(max(due, day), -size)

    def _locations(self) -> list[int]:
        warehouse = self._resource.warehouse
        zones = [warehouse.input_location, warehouse.output_location, warehouse.storage_location]
        roots = [each.id for each in (warehouse, *zones)]
        with inactive_records():
            domain = [("parent", "child_of", roots), ("type", "=", "storage")]
            return [each.id for each in Pool().get("stock.location").search(domain, order=[])]

    def _rounded(self, size: float) -> Decimal:
        return exact(self._resource.product.default_uom.round(size))

    def _on_hand(self, locations: list[int]) -> dict[int | None, Decimal]:
        """By lot."""
        product, sizes = self._resource.product, defaultdict(float)
        grouping = ("product", "lot") if self._has_lots else ("product",)
        with Transaction().set_context(stock_date_end=self._today), inactive_records():
            levels = product.products_by_location(
                locations, grouping=grouping, grouping_filter=([product.id],)
            )
        for key, size in levels.items():
            sizes[key[2] if self._has_lots else None] += size
        return {lot: self._rounded(size) for lot, size in sizes.items() if size}

    def _moves(self, locations: list[int], origins: list[str]) -> list[_Moves]:
        """Those in or out that are still to come, and what these sale lines have shipped.

        Goods that a customer may send back are no supply until they are here.
        """
        pool, among = Pool(), fields.SQL_OPERATORS["in"]
        move, source = pool.get("stock.move").__table__(), pool.get("stock.location").__table__()
        is_in, is_out = among(move.to_location, locations), among(move.from_location, locations)
        is_open = move.state.in_(["staging", "draft", "assigned"]) & (source.type != "customer")
        matters = (move.effective_date > self._today) | (is_out & among(move.origin, origins))
        keys = [move.origin, move.state, move.to_location, move.planned_date, move.effective_date]
        keys += [move.shipment, *([move.lot] if self._has_lots else [])]
        cursor, inside, found = Transaction().connection.cursor(), set(locations), []
        cursor.execute(
            *move.join(source, condition=source.id == move.from_location).select(
                Sum(move.internal_quantity),
                *keys,
                where=(move.product == self._resource.product.id)
                & (move.company == self._resource.company.id)
                & ((is_in & ~is_out) | (is_out & ~is_in))
                & (is_open | ((move.state == "done") & matters)),
                group_by=keys,
            )
        )
        for size, origin, state, target, due, done_on, shipment, *lots in cursor.fetchall():
            comes, lot = target in inside, lots[0] if lots else None
            day = _arrival(shipment, due) if comes else due
            found.append(_Moves(origin, state, comes, day, done_on, lot, self._rounded(size)))
        return found


def _id_in(reference: str | None, model: str) -> int:
    """Or 0, if it refers to no record of that model."""
    named, _, number = (reference or "").partition(",")
    return int(number) if named == model and number.isdigit() else 0


def _arrival(shipment: str | None, due: date | None) -> date | None:
    """While a transfer is a draft, its moves bear the day on which it sets out."""
    if due and (number := _id_in(shipment, _TRANSFER)):
        return max(due, Pool().get(_TRANSFER)(number).planned_date or due)
    return due


def _names_of(line: Record) -> Message:
    purchase = line.purchase
    name = f"{as_name(purchase.number, purchase.id)}/{line.id}"
    return {"id": name, "supplier": as_name(purchase.party.code, purchase.party.id)}

"""Keeping supply aside for a blanket order, or for what is left of a hold that is drawn on."""

from collections.abc import Callable
from typing import Any, NamedTuple

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.blankets import Blanket
from decision_engine.ledger.open_book import Key
from decision_engine.ledger.orders import Hold, Order
from decision_engine.lifecycle.days_off import put_off
from decision_engine.lifecycle.holds import reservations
from decision_engine.lifecycle.orders.decisions import bookings_of, decide, deliveries
from decision_engine.lifecycle.orders.quotas import is_ahead
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.schema.calendar import Day
from decision_engine.schema.values import ZERO


class Keeper(NamedTuple):
    """Changes the holds of one resource. ``follow`` does the same on a product's parts."""

    rules: Rules[Any]
    txn: Transaction[Any]
    follow: Callable[[str, Hold | None, Hold | None], None]
    is_in_doubt: Callable[[], bool]

    def put(self, name: str, hold: Hold | None) -> None:
        if order := self.txn.order(name):
            reservations.put(self.txn, order, hold)
            self.follow(name, order.hold, hold)

    def free(self, name: str, hold: Hold) -> None:
        """The hold stays on record, with nothing in it."""
        self.put(name, hold.emptied())

    def fill(self, name: str, hold: Hold, wanted: Lines, last_day: Day, had: Lines) -> Hold:
        """Set ``wanted`` aside in a hold that was freed. Of stock, it keeps what it ``had``."""
        txn, kept = self.txn, hold.emptied()
        if txn.supply.keeps and had:
            earlier = hold._replace(lines=had, bookings=had)
            kept = reservations.what_fits(self.rules, txn, earlier) or kept
        if not (txn.supply.keeps and txn.settled(kept.lines) == self.as_of_today(wanted)):
            new = self._afresh(name, hold.emptied(), self.as_of_today(wanted), last_day)
            if not is_ahead(self.as_of_today(kept.lines), new.lines):
                return new
        self.put(name, kept)
        return kept

    def as_of_today(self, lines: Lines) -> Lines:
        """Capacity that was not called for in time is lost. Anything else waits."""
        txn = self.txn
        if txn.supply.perishes:
            return tuple(line for line in lines if line[0] >= txn.today)
        return put_off(txn.workdays, ledger.merged(lines, txn.today))

    def _afresh(self, name: str, hold: Hold, wanted: Lines, last_day: Day) -> Hold:
        txn = self.txn
        agreed = hold.terms._replace(
            against=name,
            partial=True,
            split=True,
            backorder=False,
            multiple=None,
            min_delivery=ZERO,
        )
        for day, quantity in wanted:
            way = hold.builds[0].way if hold.builds and agreed.one_way else None
            terms = agreed._replace(quantity=quantity, due=day, latest=max(day, last_day), way=way)
            view = txn.view()._replace(replenished_from=None, closed_day=0)
            promise = decide(self.rules, view, terms, txn.warnings)
            if lines := ledger.minus(promise.lines, promise.unordered):
                hold = hold._replace(
                    lines=ledger.merged(hold.lines + lines),
                    bookings=ledger.merged(hold.bookings + bookings_of(promise)),
                    builds=hold.builds + promise.builds,
                )
                self.put(name, hold)
        return hold

    def restock(self, name: str) -> None:
        """Bring what is set aside for a blanket order into line with its schedule."""
        order = self.txn.order(name)
        if not (order and (hold := order.hold) and (blanket := order.blanket)):
            return
        wanted = blanket.wanted()
        is_too_much = ledger.total(hold.lines) > ledger.total(wanted)
        is_in_line = self.as_of_today(hold.lines) == self.as_of_today(wanted)
        if is_too_much or not (is_in_line or self.is_in_doubt()):
            self.free(name, hold)
            self.refill(name, hold, blanket)

    def refill(self, name: str, hold: Hold, blanket: Blanket) -> None:
        """``hold`` is as it was before it was freed."""
        wanted = blanket.wanted()
        on_its_day = ledger.shared(hold.lines, wanted)
        room = ledger.total(wanted) - ledger.total(on_its_day)
        others = ledger.minus(hold.lines, on_its_day)
        had = ledger.merged(on_its_day + ledger.split_at(others, ledger.total(others) - room)[1])
        self.fill(name, hold, wanted, blanket.until, had)

    def note_told(self, name: str) -> None:
        order = self.txn.order(name)
        if order and order.hold and order.blanket and order.blanket.told != order.hold.lines:
            self.txn.keep(order._replace(blanket=order.blanket._replace(told=order.hold.lines)))


def _scheduled(order: Order) -> Key | None:
    """The oldest agreement is served first."""
    return (order.hold.since,) if order.hold and order.blanket and order.blanket.schedule else None


def keep_schedules(keeper: Keeper) -> None:
    """After supply or call-offs have changed. It tells of each blanket order that is affected."""
    txn = keeper.txn
    for name in [order.name for _, order in txn.ranked(_scheduled)]:
        keeper.restock(name)
        order = txn.order(name)
        if order and order.hold and order.blanket:
            _tell(keeper, order._replace(terms=order.hold.terms), order.hold, order.blanket)


def _tell(keeper: Keeper, order: Order, hold: Hold, blanket: Blanket) -> None:
    told, lines = keeper.as_of_today(blanket.told), keeper.as_of_today(hold.lines)
    if told == lines:
        return
    held, wanted = ledger.total(lines), ledger.total(keeper.as_of_today(blanket.wanted()))
    fields = {"held": held, "lines": deliveries(lines)}
    if (lost := min(ledger.total(told), wanted) - held) > 0:
        reason = "Supply no longer covers all that was set aside."
        keeper.txn.tell(order, "hold.reduced", {"quantity": lost, **fields, "reason": reason})
    else:
        reason = "What is set aside has changed with supply or a call-off."
        keeper.txn.tell(order, "hold.changed", {**fields, "reason": reason})
    keeper.note_told(order.name)

"""The lines of a basket that must come together keep one date, however a review moves them."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from decision_engine import ledger
from decision_engine.ledger.orders import Order
from decision_engine.lifecycle import booking
from decision_engine.lifecycle.backlog.earlier_dates import earlier_dates
from decision_engine.lifecycle.orders import quotas
from decision_engine.lifecycle.rules import Move, Resources, Rules
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.schema.calendar import Day


class Line(NamedTuple):
    rules: Rules[Any]
    txn: Transaction[Any]
    move: Move


def put_off_with_the_last(unit: Resources, basket: tuple[str, str]) -> Iterator[Line]:
    """After some have slipped. A line that cannot wait so long keeps its date."""
    lines = [line for line in _as_they_stand(unit, basket) if not line.move.order.short]
    last = max((line.move.lines[-1][0] for line in lines), default=0)
    for line in lines:
        terms = line.move.order.terms
        may_wait = terms and not terms.fixed and last <= (terms.latest or last)
        if line.move.lines[0][0] < last and may_wait:
            yield from filter(_is_allowed, [_on(last, line)])


def pull_in(unit: Resources, basket: tuple[str, str]) -> list[Line]:
    """To the first day on which all can come. Lines that compete for a part stay as they are."""
    lines, sooner = list(_as_they_stand(unit, basket)), []
    parts = [part for line in lines for part in unit.parts_of(line.txn.resource)]
    if len(set(parts)) < len(parts) or any(unit.open(each)[1].ledger.doubt for each in parts):
        return []
    for rules, txn, (order, *_) in lines:
        move = (
            None if order.short or order.is_fixed else next(earlier_dates(rules, txn, order), None)
        )
        if move is None or ledger.total(move.lines) != ledger.total(order.open):
            return []
        sooner.append(Line(rules, txn, move))
    together = [_on(max(each.move.lines[-1][0] for each in sooner), line) for line in sooner]
    return together if all(map(_is_allowed, together)) else []


def _is_allowed(line: Line) -> bool:
    txn, (order, lines, bookings, *_) = line.txn, line.move
    is_fresh = booking.stays_fresh(txn, order, bookings, order.life)
    return is_fresh and quotas.may_move(txn.allowances(), order, lines)


def _as_they_stand(unit: Resources, basket: tuple[str, str]) -> Iterator[Line]:
    record = unit.open(basket[0])[1].order(basket[1]) if unit.reaches(basket[0]) else None
    for resource, name in record.siblings if record else ():
        if unit.reaches(resource):
            rules, txn = unit.open(resource)
            order = txn.order(name)
            if order and order.open and order.basket == basket and rules.repromising:
                yield Line(rules, txn, _staying(txn, order))


def _staying(txn: Transaction[Any], order: Order) -> Move:
    promise = None if txn.supply.is_limited else order.promise
    return Move(order, order.open, order.bookings, sourced=promise and promise._replace(builds=()))


def _on(day: Day, line: Line) -> Line:
    """The same supply, delivered on a day that is no earlier."""
    move = line.move
    lines = ((day, ledger.total(move.lines)),)
    return line._replace(
        move=move._replace(lines=lines, bookings=lines if line.txn.supply.keeps else move.bookings)
    )

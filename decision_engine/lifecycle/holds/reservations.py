"""Supply that a quote holds for a while.

A hold is no order and no movement: models, planners and the ERP never see it. It only makes less
uncommitted, and it is the first to give way in a shortage.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.open_book import Key, Ranking
from decision_engine.ledger.orders import Hold, Order
from decision_engine.ledger.shelf import Demand
from decision_engine.ledger.state import Held
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.schema.calendar import Instant

_RAN_OUT = "The hold has run out."
_ENDED = "The blanket order has ended."
_UNCOVERED = "Supply no longer covers the hold."


def _by_end(order: Order) -> Key | None:
    return (order.hold.until,) if order.hold else None


def _by_worth(order: Order) -> Key | None:
    hold = order.hold
    return (
        (not order.blanket, not hold.terms.firm, -hold.terms.unit_price, hold.since)
        if hold
        else None
    )


def _holds(txn: Transaction[Any], ranking: Ranking) -> Iterator[tuple[Order, Hold]]:
    return ((order, order.hold) for _, order in txn.ranked(ranking) if order.hold)


def put(txn: Transaction[Any], order: Order, hold: Hold | None) -> None:
    """Replace or end the order's hold."""
    changes = ledger.minus(order.hold.bookings if order.hold else (), hold.bookings if hold else ())
    txn.ledger.hold(changes)
    txn.ledger.claim(_claims(order.hold, -1) + _claims(hold))
    _record(txn, order, hold, changes)
    first = next(_holds(txn, _by_end), None)
    txn.held = txn.held._replace(until=first[1].until) if first and txn.held else None


def _claims(hold: Hold | None, sign: int = 1) -> list[Demand]:
    return [(day, hold.terms.life, sign * size) for day, size in hold.bookings] if hold else []


def _all_claims(txn: Transaction[Any], sign: int) -> list[Demand]:
    holds = _holds(txn, _by_end) if txn.ledger.shelf else ()
    return [claim for _, hold in holds for claim in _claims(hold, sign)]


def _record(txn: Transaction[Any], order: Order, hold: Hold | None, changes: Lines) -> None:
    held = txn.held or Held(0.0, ())
    lines = txn.settled(held.lines + ledger.negated(changes))
    txn.held = held._replace(lines=ledger.merged(lines))
    if hold is order.hold:
        return
    kept = txn.keep(order._replace(hold=hold))
    if hold is None and not order.blanket:  # the name is free again
        txn.changed[order.name] = kept._replace(expires=txn.now)


def expire(txn: Transaction[Any]) -> None:
    for order, hold in _holds(txn, _by_end):
        if hold.until > txn.now:
            txn.held = txn.held and txn.held._replace(until=hold.until)
            return
        txn.ledger.hold(hold.bookings)
        txn.ledger.claim(_claims(hold, -1), is_fact=True)
        _record(txn, order, None, hold.bookings)
        _say_expired(txn, order, hold, _RAN_OUT, hold.until)
    txn.held = None


def forget(txn: Transaction[Any], order: Order) -> None:
    """End a hold while all are ``lifted``, so its supply is back already."""
    _record(txn, order, None, order.hold.bookings if order.hold else ())


def give_up(txn: Transaction[Any], order: Order, hold: Hold) -> None:
    put(txn, order, hold.emptied() if order.blanket else None)
    if not order.blanket:
        _say_expired(txn, order, hold, _UNCOVERED, txn.now)


def _say_expired(txn: Transaction[Any], order: Order, hold: Hold, reason: str, at: Instant) -> None:
    time, reason = txn.calendar.local(at).isoformat(), _ENDED if order.blanket else reason
    fields = {"quantity": ledger.total(hold.lines), "reason": reason, "time": time}
    txn.tell(order._replace(terms=hold.terms), "hold.expired", fields)


@contextmanager
def lifted(rules: Rules[Any], txn: Transaction[Any]) -> Iterator[None]:
    """Supply may fall meanwhile. The orders are served first, and the holds from what is left."""
    held = txn.held
    if held is None:
        yield
        return
    txn.ledger.lift(held.lines)
    txn.ledger.claim(_all_claims(txn, -1), is_fact=True)
    yield
    held = txn.held or held
    if _still_fits(txn, held.lines, claims := _all_claims(txn, 1)):
        txn.ledger.hold(ledger.negated(held.lines))
        txn.ledger.claim(claims)
        txn.held = held if held.lines or any(_holds(txn, _by_end)) else None
        return
    txn.held = held._replace(lines=())
    for order, hold in list(_holds(txn, _by_worth)):
        rest = what_fits(rules, txn, hold) if hold.until > txn.now else None
        is_agreed = order.blanket and hold.until > txn.now  # it is filled again, and told then
        if is_agreed and (rest is None or not (txn.supply.keeps or rest is hold)):
            rest = hold.emptied()
        changes = ledger.negated(rest.bookings if rest else ())
        txn.ledger.hold(changes)
        txn.ledger.claim(_claims(rest))
        _record(txn, order, rest, changes)
        if rest is None and hold.until <= txn.now:
            _say_expired(txn, order, hold, _RAN_OUT, hold.until)
        elif rest is None:
            _say_expired(txn, order, hold, _UNCOVERED, txn.now)
        elif rest.lines != hold.lines and not is_agreed:
            left, reason = ledger.total(rest.lines), "Supply no longer covers all of the hold."
            fields = {"quantity": ledger.total(hold.lines) - left, "held": left, "reason": reason}
            txn.tell(order._replace(terms=hold.terms), "hold.reduced", fields)
    expire(txn)


def _still_fits(txn: Transaction[Any], bookings: Lines, claims: list[Demand]) -> bool:
    if (shelf := txn.ledger.shelf) and shelf.with_claims(claims).short > shelf.short:
        return False
    has_passed = ledger.total(txn.settled(bookings)) < ledger.total(bookings)
    return not has_passed and txn.ledger.allows(ledger.negated(bookings))


def what_fits(rules: Rules[Any], txn: Transaction[Any], hold: Hold) -> Hold | None:
    if _still_fits(txn, hold.bookings, _claims(hold)):
        return hold
    free = txn.ledger.uncommitted
    if txn.supply.keeps:
        lines = txn.settled(hold.lines)
        lines = ledger.minus(lines, ledger.uncovered(free, lines, txn.settings.step))
        if shelf := txn.ledger.shelf:
            lines = shelf.fitting(lines, hold.terms.life, txn.settings.step)
        return hold._replace(lines=lines, bookings=lines) if lines else None
    if rules.repromising and rules.repromising.bookings:
        quantity = ledger.total(hold.lines)
        bookings = rules.repromising.bookings(free, hold.lines[-1][0], quantity)
        if ledger.total(bookings) == quantity:
            return hold._replace(bookings=bookings)
    return None

"""Supply that a quote holds for a while.

A hold is no order and no movement: models, planners and the ERP never see it. It only makes less
uncommitted, and it is the first to give way in a shortage.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Lines, Supply
from decision_engine.ledger.open_book import Key, Ranking
from decision_engine.ledger.orders import Hold, Order
from decision_engine.ledger.state import Held
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.turn import Turn
from decision_engine.vocabulary.calendar import Instant

_RAN_OUT = "The hold has run out."
_UNCOVERED = "Supply no longer covers the hold."


def _by_end(order: Order) -> Key | None:
    return (order.hold.until,) if order.hold else None


def _by_worth(order: Order) -> Key | None:
    hold = order.hold
    return (not hold.terms.firm, -hold.terms.unit_price, hold.since) if hold else None


def _holds(turn: Turn[Any], ranking: Ranking) -> Iterator[tuple[Order, Hold]]:
    return ((order, order.hold) for _, order in turn.ranked(ranking) if order.hold)


def put(turn: Turn[Any], order: Order, hold: Hold | None) -> None:
    """Replace or end the order's hold."""
    changes = ledger.minus(order.hold.bookings if order.hold else (), hold.bookings if hold else ())
    turn.ledger.hold(changes)
    _record(turn, order, hold, changes)
    first = next(_holds(turn, _by_end), None)
    turn.held = turn.held._replace(until=first[1].until) if first and turn.held else None


def _record(turn: Turn[Any], order: Order, hold: Hold | None, changes: Lines) -> None:
    held = turn.held or Held(0.0, ())
    lines = turn.settled(held.lines + ledger.negated(changes))
    turn.held = held._replace(lines=ledger.merged(lines))
    if hold is order.hold:
        return
    kept = turn.keep(order._replace(hold=hold))
    if hold is None:  # the name is free again
        turn.changed[order.name] = kept._replace(expires=turn.now)


def expire(turn: Turn[Any]) -> None:
    for order, hold in _holds(turn, _by_end):
        if hold.until > turn.now:
            turn.held = turn.held and turn.held._replace(until=hold.until)
            return
        turn.ledger.hold(hold.bookings)
        _record(turn, order, None, hold.bookings)
        _say_expired(turn, order, hold, _RAN_OUT, hold.until)
    turn.held = None


def give_up(turn: Turn[Any], order: Order, hold: Hold) -> None:
    put(turn, order, None)
    _say_expired(turn, order, hold, _UNCOVERED, turn.now)


def _say_expired(turn: Turn[Any], order: Order, hold: Hold, reason: str, at: Instant) -> None:
    fields = {**names(order, hold), "quantity": ledger.total(hold.lines), "reason": reason}
    turn.say("hold.expired", {**fields, "time": turn.calendar.local(at).isoformat()})


def names(order: Order, hold: Hold) -> dict[str, str]:
    return order._replace(terms=hold.terms).names()


@contextmanager
def lifted(rules: Rules[Any], turn: Turn[Any]) -> Iterator[None]:
    """Supply may fall meanwhile. The orders are served first, and the holds from what is left."""
    held = turn.held
    if held is None:
        yield
        return
    turn.ledger.lift(held.lines)
    yield
    if _still_fits(turn, held.lines):
        turn.ledger.hold(ledger.negated(held.lines))
        return
    turn.held = held._replace(lines=())
    for order, hold in list(_holds(turn, _by_worth)):
        rest = _what_fits(rules, turn, hold) if hold.until > turn.now else None
        changes = ledger.negated(rest.bookings if rest else ())
        turn.ledger.hold(changes)
        _record(turn, order, rest, changes)
        if rest is None and hold.until <= turn.now:
            _say_expired(turn, order, hold, _RAN_OUT, hold.until)
        elif rest is None:
            _say_expired(turn, order, hold, _UNCOVERED, turn.now)
        elif rest.lines != hold.lines:
            left, reason = ledger.total(rest.lines), "Supply no longer covers all of the hold."
            fields = {"quantity": ledger.total(hold.lines) - left, "held": left, "reason": reason}
            turn.say("hold.reduced", {**names(order, hold), **fields})
    expire(turn)


def _still_fits(turn: Turn[Any], bookings: Lines) -> bool:
    has_passed = ledger.total(turn.settled(bookings)) < ledger.total(bookings)
    return not has_passed and turn.ledger.can_hold(ledger.negated(bookings))


def _what_fits(rules: Rules[Any], turn: Turn[Any], hold: Hold) -> Hold | None:
    if _still_fits(turn, hold.bookings):
        return hold
    free = turn.ledger.uncommitted
    if turn.supply is Supply.KEEPS:
        lines = turn.settled(hold.lines)
        lines = ledger.minus(lines, ledger.uncovered(free, lines, turn.settings.step))
        return hold._replace(lines=lines, bookings=lines) if lines else None
    if rules.repromising and rules.repromising.bookings:
        quantity = ledger.total(hold.lines)
        bookings = rules.repromising.bookings(free, hold.lines[-1][0], quantity)
        if ledger.total(bookings) == quantity:
            return hold._replace(bookings=bookings)
    return None

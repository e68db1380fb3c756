"""The events about a hold: a quote takes or renews it, an order or a cancellation ends it."""

from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Supply
from decision_engine.ledger.orders import Hold, Order, Promise, Terms
from decision_engine.lifecycle import holds, ordering
from decision_engine.lifecycle.deciding import bookings_of, decide, reserve_from
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.terms import check_step, read_terms
from decision_engine.lifecycle.turn import Turn
from decision_engine.lifecycle.view import View
from decision_engine.vocabulary.calendar import SECONDS_A_DAY, Instant
from decision_engine.vocabulary.errors import RefusalError, echo
from decision_engine.vocabulary.events import OrderArrived, OrderCancelled, QuoteRequested
from decision_engine.vocabulary.values import ZERO


def held_for(turn: Turn[Any], name: str) -> tuple[Order, Hold] | None:
    order = turn.order(name)
    return (order, order.hold) if order and order.hold else None


def checked_end(
    rules: Rules[Any], turn: Turn[Any], event: QuoteRequested, known: Order | None
) -> Instant:
    calendar = turn.calendar
    if turn.supply is Supply.UNLIMITED and not rules.holds_elsewhere:
        raise RefusalError(
            f"hold_until: the {turn.settings.model} model has no supply to hold; leave it out"
        )
    if event.order is None or event.hold_until is None:
        raise RefusalError("order: is required with hold_until, to say which order takes the hold")
    if known and not known.hold:
        raise RefusalError(
            f"order: {echo(event.order)} is already decided or cancelled, so nothing can be held "
            "for it; use a new order number"
        )
    until, clock = calendar.instant(event.hold_until), calendar.local(turn.now).isoformat()
    if until <= turn.now:
        raise RefusalError(f"hold_until: must be after the clock, which is at {clock}")
    if until - turn.now > calendar.max_days_ahead * SECONDS_A_DAY:
        raise RefusalError(
            f"hold_until: must be at most {calendar.max_days_ahead} days after the clock, which is "
            f"at {clock}; correct it, or raise calendar.max_days_ahead"
        )
    return until


def view_without(turn: Turn[Any], hold: Hold | None) -> View[Any]:
    view = turn.view()
    if hold is None:
        return view
    return view._replace(uncommitted=view.settled(view.uncommitted + hold.bookings))


def decide_with(
    rules: Rules[Any], view: View[Any], hold: Hold | None, warnings: list[str], terms: Terms
) -> Promise:
    """What is held is not put up for auction again, unless less is offered for it."""
    if (
        hold is None
        or terms.unit_price < hold.terms.unit_price
        or (hold.terms.firm and reserve_from(rules, view.settings, terms))
    ):
        return decide(rules, view, terms, warnings)
    claimed = decide(rules, view, terms, warnings, hold.lines)
    confirmed = ledger.total(claimed.lines)
    if confirmed == terms.quantity and claimed.lines[-1][0] <= max(terms.due, view.today):
        return claimed
    afresh = decide(rules, view, terms, warnings)
    if confirmed < terms.quantity and not terms.partial:
        return afresh
    leads = ledger.running_totals(ledger.minus(afresh.lines, claimed.lines))
    return afresh if all(lead >= 0 for _, lead in leads) else claimed


def take(turn: Turn[Any], name: str, terms: Terms, promise: Promise, until: Instant) -> bool:
    """False if the quote has nothing to hold, which leaves an earlier hold as it is."""
    lines = ledger.minus(promise.lines, promise.unordered)  # what is not ordered cannot run out
    if not lines:
        return False
    bookings = ledger.minus(bookings_of(promise), promise.unordered)
    # It has not arrived, so it is among nobody's recent orders.
    order = turn.order(name) or Order(name, 0.0, None, None, turn.ledger.seq, (), ())
    since = order.hold.since if order.hold else turn.now
    holds.put(turn, order, Hold(since, until, terms, lines, bookings, promise.builds))
    return True


def take_over(
    rules: Rules[Any], turn: Turn[Any], event: OrderArrived, order: Order, hold: Hold
) -> None:
    holds.put(turn, order, None)
    view = turn.view()
    terms = read_terms(rules, view, event, event.quantity)
    promise = decide_with(rules, view, hold, turn.warnings, terms)
    ordering.book(rules, turn, order.name, terms, promise, order.events)


def release(turn: Turn[Any], event: OrderCancelled, order: Order, hold: Hold) -> None:
    """The ERP never booked the hold, so the answer gives it no quantity to take back."""
    if event.quantity:
        check_step(turn.view(), event.quantity)
    held = ledger.total(hold.lines)
    left = max(held - event.quantity, ZERO) if event.quantity else ZERO
    lines, bookings = ledger.split_at(hold.lines, left)[0], ledger.split_at(hold.bookings, left)[0]
    holds.put(turn, order, hold._replace(lines=lines, bookings=bookings) if left else None)
    fields = {**holds.names(order, hold), "seq": turn.ledger.move(()), "quantity": ZERO}
    reason = f"{held - left:f} that a quote held are free again."
    turn.say("order.released", {**fields, "open": ZERO, "held": left, "reason": reason})

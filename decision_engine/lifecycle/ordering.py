"""A new order: decided once, however often and in whatever order its events arrive."""

from typing import Any

from decision_engine import ledger
from decision_engine.ledger.orders import Order, Promise, Terms
from decision_engine.lifecycle.advising import count_advice
from decision_engine.lifecycle.deciding import bookings_of, decide, decision_fields
from decision_engine.lifecycle.terms import read_terms
from decision_engine.lifecycle.turn import Turn
from decision_engine.vocabulary.errors import RefusalError, echo
from decision_engine.vocabulary.events import OrderArrived


def arrive(turn: Turn[Any], event: OrderArrived) -> None:
    known = turn.order(event.order)
    if known and known.terms and known.promise:
        _repeat(turn, event, known, known.terms, known.promise)
        return
    terms = read_terms(turn, event, event.quantity)
    promise = _after_cancellation(turn, terms, known) if known else decide(turn, terms)
    bookings = bookings_of(promise)
    seq = turn.move(ledger.negated(bookings))
    order = Order(
        event.order, min(turn.time, turn.now), terms, promise, seq, promise.lines, bookings
    )
    if known:
        order = order._replace(events=known.events)
    turn.say("order.decided", {"order": event.order, "seq": seq, **decision_fields(terms, promise)})
    count_advice(turn, terms, promise)
    turn.update(None, order)


def _after_cancellation(turn: Turn[Any], terms: Terms, early: Order) -> Promise:
    """Decide what a cancellation that overtook the order left of it."""
    if early.cancelled >= terms.quantity:
        reason = "The order was cancelled before it arrived, so nothing is confirmed."
        return Promise((), turn.settings.policy, None, reason, {"cancelled": True})
    promise = decide(turn, terms._replace(quantity=terms.quantity - early.cancelled))
    note = f"{early.cancelled:f} were cancelled before the order arrived."
    return promise._replace(reason=f"{note} {promise.reason}")


def _repeat(
    turn: Turn[Any], event: OrderArrived, known: Order, terms: Terms, promise: Promise
) -> None:
    """A known order under a new event id gets the decision that it already has."""
    if known.cancelled:
        raise RefusalError(
            f"order: {echo(event.order)} was decided and then cancelled; send order.changed to "
            "ask again, or use a new order number"
        )
    terms = terms._replace(customer=terms.customer or event.customer)
    if read_terms(turn, event, event.quantity, terms) != terms:
        raise RefusalError(
            f"order: {echo(event.order)} is already decided on other terms; send order.changed, "
            "or give each order line its own number"
        )
    turn.say(
        "order.decided", {"order": event.order, "seq": known.seq, **decision_fields(terms, promise)}
    )

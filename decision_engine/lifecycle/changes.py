"""A change to a known order. One that cannot be met leaves the old promise standing."""

from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.orders import Order, Promise, Terms
from decision_engine.lifecycle import risk
from decision_engine.lifecycle.deciding import bookings_of, decide, marked
from decision_engine.lifecycle.fulfilment import decided_order, without_last
from decision_engine.lifecycle.ordering import say_decided
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.terms import read_terms
from decision_engine.lifecycle.turn import Turn
from decision_engine.vocabulary.errors import OverpromiseError, RefusalError
from decision_engine.vocabulary.events import OrderChanged
from decision_engine.vocabulary.values import ZERO


def change(rules: Rules[Any], turn: Turn[Any], event: OrderChanged) -> None:
    order, old_terms, old_promise = decided_order(turn, event.order)
    old_terms = old_terms._replace(quantity=old_terms.quantity - order.cancelled)
    view = turn.view()
    terms = read_terms(rules, view, event, event.quantity or old_terms.quantity, old_terms)
    shipped, was_open = ledger.total(order.shipped), ledger.total(order.open)
    if not terms.quantity:
        raise RefusalError("quantity: is required, since all of this order was cancelled")
    if terms.quantity < shipped:
        raise RefusalError(f"quantity: must be at least the {shipped:f} already shipped")
    wanted = terms._replace(quantity=terms.quantity - shipped)
    given_back = view.settled(view.uncommitted + order.bookings)
    view = view._replace(uncommitted=given_back, replaced=order.bookings)

    only_less = old_terms._replace(quantity=terms.quantity, customer=terms.customer) == terms
    if not wanted.quantity or (only_less and wanted.quantity <= was_open):
        rest, _ = without_last(order, was_open - wanted.quantity)
        reason = f"The order now stands at {terms.quantity:f}, on the dates already promised."
        promise = Promise(
            rest.open, old_promise.policy, old_promise.plan, reason, {}, rest.bookings
        )
        if old_promise.unordered:
            promise = marked(view, promise)
    else:
        # What was promised is not put up for auction again, unless the customer asks more of it.
        keeps_claim = wanted.unit_price >= old_terms.unit_price and wanted.due >= old_terms.due
        promise = decide(rules, view, wanted, turn.warnings, order.open if keeps_claim else ())

    confirmed = ledger.total(promise.lines)
    is_met = confirmed == wanted.quantity or bool(event.partial and confirmed > was_open)
    is_met = is_met and not _delays(turn, order.open, promise.lines, terms)
    if is_met and _rebook(rules, turn, order, terms, promise):
        turn.at_risk |= bool(order.short)  # it may have been cancelled while at risk
        risk.review_if_open(turn)
        return
    lines = ledger.merged(order.shipped + order.open)
    standing = old_promise._replace(
        lines=lines,
        unordered=ledger.shared(lines, old_promise.unordered),
        advice=None,
        reason="The change cannot be met in full, so the earlier promise stands.",
        explain={"change": promise.reason},
    )
    turn.keep(order)
    say_decided(turn, order, old_terms, standing, changed=False)


def _delays(turn: Turn[Any], old: Lines, new: Lines, terms: Terms) -> bool:
    """Whether units already promised would come later than both their date and the new due."""
    kept, _ = ledger.split_at(ledger.merged(old, max(terms.due, turn.today)), ledger.total(new))
    gaps = ledger.running_totals(ledger.minus(new, kept))
    return any(gap < 0 for _, gap in gaps)


def _rebook(
    rules: Rules[Any], turn: Turn[Any], order: Order, terms: Terms, promise: Promise
) -> bool:
    bookings = bookings_of(promise)
    try:
        seq = turn.ledger.move(ledger.minus(order.bookings, bookings), turn.replenished_from())
    except OverpromiseError:
        return False
    turn.note_drift(max(ledger.total(order.bookings) - ledger.total(bookings), ZERO))
    whole = promise._replace(lines=ledger.merged(order.shipped + promise.lines), bookings=None)
    if advice := promise.advice:
        whole = whole._replace(
            advice=advice._replace(lines=ledger.merged(order.shipped + advice.lines))
        )
    changed = order._replace(
        terms=terms, promise=whole, seq=seq, open=promise.lines, bookings=bookings, cancelled=ZERO
    )
    say_decided(turn, changed, terms, whole, changed=True)
    rules.on_order(turn, order, turn.keep(changed))
    return True

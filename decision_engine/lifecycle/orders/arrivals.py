"""A new order: decided once, however often and in whatever order its events arrive."""

from typing import Any

from decision_engine import ledger
from decision_engine.ledger.orders import ADOPTED, Advice, Order, Promise, Terms
from decision_engine.lifecycle import booking
from decision_engine.lifecycle.orders import freshness, quotas, repeats
from decision_engine.lifecycle.orders.decisions import bookings_of, decide, decision_fields
from decision_engine.lifecycle.orders.terms import read_terms
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.supply import shortages
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.lifecycle.view import View
from decision_engine.schema.errors import RefusalError, echo
from decision_engine.schema.events import OrderArrived

_ADVISED = ("orders", "different", "units_fewer", "units_more", "margin_fewer", "margin_more")


def arrive(rules: Rules[Any], txn: Transaction[Any], event: OrderArrived) -> None:
    view, known = txn.view(), txn.order(event.order)
    if known and known.blanket:
        raise RefusalError(f"order: {echo(event.order)} was a blanket order; use a new number")
    if known and known.listing and _was_only_listed(known):
        terms = read_terms(rules, view, event, event.quantity)
        free = view._replace(uncommitted=view.settled(view.uncommitted + known.bookings))
        free = freshness.giving_back(free, known.bookings, known.life)
        free = quotas.giving_back(free, known.open, known.terms or terms, terms)
        confirm(
            rules,
            txn,
            event.order,
            terms,
            decide(rules, free, terms, txn.warnings),
            known.events,
            known,
        )
        shortages.check_if_at_risk(txn)
        return
    if known and known.terms and known.promise:
        terms = _repeated_terms(rules, view, event, known, known.terms)
        say_decided(txn, known, terms, known.promise)
        return
    terms = read_terms(rules, view, event, event.quantity)
    if known is None:
        promise = decide(rules, view, terms, txn.warnings)
    elif known.cancelled >= terms.quantity:
        reason = "The order was cancelled before it arrived, so nothing is confirmed."
        promise = Promise((), view.policy, None, reason, {"cancelled": True}, code="cancelled")
    else:
        left = terms._replace(quantity=terms.quantity - known.cancelled)
        promise = decide(rules, view, left, txn.warnings)
        note = f"{known.cancelled:f} were cancelled before the order arrived."
        promise = promise._replace(
            reason=f"{note} {promise.reason}",
            explain={**promise.explain, "cancelled": True},
            code="cancelled" if promise.code == "available" else promise.code,
        )
    confirm(rules, txn, event.order, terms, promise, known.events if known else (), known)


def _was_only_listed(order: Order) -> bool:
    """A snapshot has overtaken the order's own event, so nobody has decided it yet."""
    return bool(
        order.promise and order.promise.policy == ADOPTED and order.open and not order.shipped
    )


def confirm(
    rules: Rules[Any],
    txn: Transaction[Any],
    name: str,
    terms: Terms,
    promise: Promise,
    events: tuple[str, ...] = (),
    early: Order | None = None,
) -> None:
    """Make a promise that was decided on the transaction's view, and answer with it.

    ``early`` holds the cancellations or the listing that came before the order.
    """
    bookings, arrived = bookings_of(promise), txn.time if txn.time < txn.now else txn.now
    order = Order(name, arrived, terms, promise, 0, promise.lines, bookings, events=events)
    if early:
        cancelled = min(early.cancelled, terms.quantity)
        order = order._replace(
            cancelled=cancelled,
            revised=early.revised,
            listing=early.listing,
            short=early.short,
            short_on=early.short_on,
        )
    listed = early if early and early.terms else None
    if terms.customer and early is None:
        order = repeats.noted(txn, order, terms)
    order = booking.book(txn, listed, order)
    say_decided(txn, order, terms, promise)
    if promise.advice:
        _count_advice(txn, terms, promise, promise.advice)
    rules.on_order(txn, listed, order)


def _count_advice(txn: Transaction[Any], terms: Terms, promise: Promise, advice: Advice) -> None:
    """Add a new order to the book's totals of how far the policy's advice differs."""
    totals = dict(txn.model_state.get("advice") or dict.fromkeys(_ADVISED, 0))
    totals["orders"] += 1
    totals["different"] += advice.lines != promise.lines
    if more := ledger.total(advice.lines) - ledger.total(promise.lines):
        side, margin = "more" if more > 0 else "fewer", terms.unit_price - txn.settings.unit_cost
        totals[f"units_{side}"] += float(abs(more))
        totals[f"margin_{side}"] += float(abs(more) * margin)
    txn.model_state = {**txn.model_state, "advice": totals}


def say_decided(
    txn: Transaction[Any], order: Order, terms: Terms, promise: Promise, **more: Any
) -> None:
    fields = decision_fields(terms, promise)
    txn.say("order.decided", {"order": order.name, "seq": order.seq}).update(fields, **more)


def _repeated_terms(
    rules: Rules[Any], view: View[Any], event: OrderArrived, known: Order, terms: Terms
) -> Terms:
    """A known order under a new event id gets the decision that it already has."""
    if known.cancelled and not _was_cancelled_early(known):
        raise RefusalError(
            f"order: {echo(event.order)} was decided and then cancelled; send order.changed to "
            "ask again, or use a new order number"
        )
    terms = terms._replace(customer=terms.customer or event.customer)
    if read_terms(rules, view, event, event.quantity, terms) != terms:
        raise RefusalError(
            f"order: {echo(event.order)} is already decided on other terms; send order.changed, "
            "or give each order line its own number"
        )
    return terms


def _was_cancelled_early(order: Order) -> bool:
    """And has lost nothing since."""
    promise = order.promise
    if promise is None or "cancelled" not in promise.explain:
        return False
    return ledger.total(promise.lines) == ledger.total(order.open + order.shipped)

"""A quote: what an order would get, its lowest price, and the hold that it takes or ends."""

from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.orders import Hold, Order, Promise, Terms
from decision_engine.lifecycle.holds import reservations
from decision_engine.lifecycle.orders import arrivals, cutoff, freshness, quotas
from decision_engine.lifecycle.orders.decisions import (
    bookings_of,
    decide,
    decision_fields,
    reserve_from,
)
from decision_engine.lifecycle.orders.terms import check_step, read_terms
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.lifecycle.view import View
from decision_engine.schema.calendar import SECONDS_A_DAY, Instant
from decision_engine.schema.errors import RefusalError, echo
from decision_engine.schema.events import OrderArrived, OrderCancelled, QuoteRequested
from decision_engine.schema.values import PRICE_TICK, ZERO, tidy


def held_for(txn: Transaction[Any], name: str) -> tuple[Order, Hold] | None:
    order = txn.order(name)
    return (order, order.hold) if order and order.hold else None


def checked_end(
    rules: Rules[Any], txn: Transaction[Any], event: QuoteRequested, known: Order | None
) -> Instant:
    calendar = txn.calendar
    if not (txn.supply.is_limited or rules.holds_elsewhere):
        raise RefusalError(
            f"hold_until: the {txn.settings.model} model has no supply to hold; leave it out"
        )
    if event.order is None or event.hold_until is None:
        raise RefusalError("order: is required with hold_until, to say which order takes the hold")
    if known and not known.hold:
        raise RefusalError(
            f"order: {echo(event.order)} is already decided or cancelled, so nothing can be held "
            "for it; use a new order number"
        )
    until, clock = calendar.instant(event.hold_until), calendar.local(txn.now).isoformat()
    if until <= txn.now:
        raise RefusalError(f"hold_until: must be after the clock, which is at {clock}")
    if until - txn.now > calendar.max_days_ahead * SECONDS_A_DAY:
        raise RefusalError(
            f"hold_until: must be at most {calendar.max_days_ahead} days after the clock, which is "
            f"at {clock}; correct it, or raise calendar.max_days_ahead"
        )
    return until


def view_without(txn: Transaction[Any], hold: Hold | None) -> View[Any]:
    view = txn.view()
    if hold is None:
        return view
    view = freshness.giving_back(view, hold.bookings, hold.terms.life)
    return view._replace(uncommitted=view.settled(view.uncommitted + hold.bookings))


def decide_with(
    rules: Rules[Any], view: View[Any], hold: Hold | None, warnings: list[str], terms: Terms
) -> Promise:
    def ask(view: View[Any], terms: Terms, held: Lines) -> Promise:
        return decide(rules, view, terms, warnings, held)

    return best_of(rules, view, hold, terms, ask)


def best_of(
    rules: Rules[Any],
    view: View[Any],
    hold: Hold | None,
    terms: Terms,
    ask: Callable[[View[Any], Terms, Lines], Promise],
) -> Promise:
    """What is held is not put up for auction again, unless less is offered for it."""
    if hold:
        view = quotas.giving_back(view, hold.lines, hold.terms, terms)
    if (
        hold is None
        or not quotas.count_alike(rules, view, hold.terms, terms)
        or terms.unit_price < hold.terms.unit_price
        or (hold.terms.firm and reserve_from(rules, view.settings, terms))
    ):
        return ask(view, terms, ())
    claimed = ask(view, terms, hold.lines)
    confirmed = ledger.total(claimed.lines)
    if confirmed == terms.quantity and claimed.lines[-1][0] <= max(terms.due, view.today):
        return claimed
    afresh = ask(view, terms, ())
    if confirmed < terms.quantity and not terms.partial:
        return afresh
    leads = ledger.running_totals(ledger.minus(afresh.lines, claimed.lines))
    return afresh if all(lead >= 0 for _, lead in leads) else claimed


def take(txn: Transaction[Any], name: str, terms: Terms, promise: Promise, until: Instant) -> bool:
    """False if the quote has nothing to hold, which leaves an earlier hold as it is."""
    lines = ledger.minus(promise.lines, promise.unordered)  # what is not ordered cannot run out
    if not lines:
        return False
    bookings = ledger.minus(bookings_of(promise), promise.unordered)
    # It has not arrived, so it is among nobody's recent orders.
    order = txn.order(name) or Order(name, 0.0, None, None, txn.ledger.seq, (), ())
    since = order.hold.since if order.hold else txn.now
    reservations.put(txn, order, Hold(since, until, terms, lines, bookings, promise.builds))
    return True


def take_over(
    rules: Rules[Any], txn: Transaction[Any], event: OrderArrived, order: Order, hold: Hold
) -> None:
    with_hold = txn.allowances()  # what it frees is not there for a minimum to take
    reservations.put(txn, order, None)
    view = txn.view()._replace(quotas=with_hold)
    terms = read_terms(rules, view, event, event.quantity)._replace(against=None)
    promise = decide_with(rules, view, hold, txn.warnings, terms)
    arrivals.confirm(rules, txn, order.name, terms, promise, order.events)
    if (rest := ledger.total(hold.lines) - ledger.total(promise.lines)) > 0:
        names = txn.changed[order.name].names()
        txn.say("hold.expired", {**names, "quantity": rest, "reason": NOT_TAKEN})


def release(txn: Transaction[Any], event: OrderCancelled, order: Order, hold: Hold) -> None:
    """The ERP never booked the hold, so the answer gives it no quantity to take back."""
    if event.quantity:
        check_step(txn.view(), event.quantity)
    held = ledger.total(hold.lines)
    left = max(held - event.quantity, ZERO) if event.quantity else ZERO
    lines, bookings = ledger.split_at(hold.lines, left)[0], ledger.split_at(hold.bookings, left)[0]
    reservations.put(txn, order, hold._replace(lines=lines, bookings=bookings) if left else None)
    fields = {
        **order._replace(terms=hold.terms).names(),
        "seq": txn.ledger.record(),
        "quantity": ZERO,
    }
    reason = f"{held - left:f} that a quote held are free again."
    txn.say("order.released", {**fields, "open": ZERO, "held": left, "reason": reason})


NOT_TAKEN = "The order took less than was held, and the rest is free again."
_MOST_TICKS = 10**18


def quote(rules: Rules[Any], txn: Transaction[Any], event: QuoteRequested) -> None:
    known = txn.order(event.order) if event.order and (txn.held or event.hold_until) else None
    until = checked_end(rules, txn, event, known) if event.hold_until else None
    hold = known.hold if known and not known.blanket else None
    view = view_without(txn, hold)
    terms = read_terms(rules, view, event, event.quantity)
    if hold:  # ``against`` may name the order's own hold, which is no blanket order
        terms = terms._replace(against=None)
    ask = partial(decide_with, rules, view, hold, txn.warnings)
    promise = ask(terms)
    fields = decision_fields(terms, promise)
    own_rule = rules.lowest_price
    fields["unit_price"] = (
        own_rule(cutoff.closed(rules, view), terms)
        if own_rule
        else _lowest_price(ask, terms, _break_even(terms, promise))
    )
    if until and event.order and take(txn, event.order, terms, promise, until):
        fields["hold_until"] = txn.calendar.local(until).isoformat()
    txn.say("quote.answered", {"order": event.order, **fields} if event.order else fields)


def _break_even(terms: Terms, promise: Promise) -> Decimal | None:
    """The price at which an order that is taken whole would just cover what it displaces."""
    margin, cost = promise.explain.get("margin"), promise.explain.get("opportunity_cost")
    if margin is None or cost is None or ledger.total(promise.lines) < terms.quantity:
        return None
    return terms.unit_price - Decimal(margin - cost) / terms.quantity


def _lowest_price(
    ask: Callable[[Terms], Promise], terms: Terms, guess: Decimal | None
) -> Decimal | None:
    """Bisect on the model's own rule, so that an order at the quoted price is indeed taken."""

    def taken_whole(ticks: int) -> bool:
        promise = ask(terms._replace(unit_price=ticks * PRICE_TICK))
        return ledger.total(promise.lines) == terms.quantity

    refused, taken = -1, int(terms.unit_price / PRICE_TICK) + 1
    if guess is not None:
        # It is often right to a tick or two, which spares some twenty tries.
        near = max(int(guess / PRICE_TICK), 3)
        if not taken_whole(near + 2):
            refused, taken = near + 2, max(taken, near + 3)
        elif taken_whole(near - 2):
            taken = near - 2
        else:
            refused, taken = near - 2, near + 2
    elif not taken_whole(_MOST_TICKS):
        return None
    while not taken_whole(taken):
        if taken == _MOST_TICKS:
            return None
        refused, taken = taken, min(taken * 4 + 1, _MOST_TICKS)
    while taken - refused > 1:
        middle = (refused + taken) // 2
        refused, taken = (refused, middle) if taken_whole(middle) else (middle, taken)
    return tidy(taken * PRICE_TICK)

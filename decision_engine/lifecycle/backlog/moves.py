"""Booking an order's new dates, and putting them into words."""

from decimal import Decimal
from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.orders import Order, Promise, Terms, outcome_of
from decision_engine.lifecycle import booking
from decision_engine.lifecycle.backlog.later_dates import terms_of
from decision_engine.lifecycle.orders import reasons
from decision_engine.lifecycle.orders.decisions import deliveries, with_chances
from decision_engine.lifecycle.orders.reasons import as_promised
from decision_engine.lifecycle.rules import Move, Rules
from decision_engine.lifecycle.supply.confidence import chances_of
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.schema.answers import Answer
from decision_engine.schema.values import ZERO


def promise_after(txn: Transaction[Any], move: Move) -> Promise:
    """The order's whole promise, shipped units included, as a change would state it."""
    order, terms = move.order, terms_of(move.order)
    lines, asked = ledger.merged(order.shipped + move.lines), terms.quantity - order.cancelled
    cause = "Supply has slipped" if move.explain is None else "More supply is free"
    reason = f"{cause}. {reasons.confirmation(lines, asked)}."
    code = "no_supply" if ledger.total(lines) + order.excess < asked else as_promised(terms, lines)
    if code == "no_supply" and not _lacks_a_pack(terms, asked - order.excess - ledger.total(lines)):
        code = "pack_size"
    explain = dict(move.explain or {})
    if code != "available" and "quota_left" in explain:
        code = "over_quota"
    if not txn.supply.keeps:
        explain["bookings"] = deliveries(move.bookings)
    policy, plan = txn.plan and txn.plan.policy, txn.plan and txn.plan.version
    policy = policy or txn.settings.policy
    sourced = move.sourced
    unordered, builds = (
        (sourced.unordered, sourced.builds) if sourced else (_unordered(txn, move), ())
    )
    promise = Promise(
        lines, policy, plan, reason, explain, None, unordered, code=code, builds=builds
    )
    if not (txn.punctuality and txn.punctuality.has_faults):
        return promise
    view = txn.view()._replace(uncommitted=txn.settled(txn.ledger.uncommitted + order.bookings))
    return promise._replace(chances=chances_of(view, move.lines))


def _lacks_a_pack(terms: Terms, missing: Decimal) -> bool:
    return missing >= (terms.multiple or missing)


def _unordered(txn: Transaction[Any], move: Move) -> Lines:
    order, fence = move.order, txn.replenished_from()
    before = ledger.shared(move.lines, order.promise.unordered) if order.promise else ()
    if fence is None:
        return ()
    free = txn.settled(txn.ledger.uncommitted + order.bookings)
    if move.reserve:
        free = ledger.minus(free, ((txn.today, move.reserve),))
    uncovered = ledger.uncovered(free, txn.settled(move.lines), txn.settings.step)
    early = ledger.shared(before, tuple(ledger.through(uncovered, fence - 1)))
    return (*early, *(line for line in uncovered if line[0] >= fence))


def make(rules: Rules[Any], txn: Transaction[Any], move: Move, review: str) -> Answer:
    """Book the move, and answer the review with it."""
    order = move.order
    moved = with_dates(order, promise_after(txn, move), move.lines, move.bookings)
    moved = booking.book(txn, order, moved)
    answer = say_changed(txn, order, moved, review)
    rules.on_order(txn, order, moved)
    return answer


def with_dates(order: Order, promise: Promise, lines: Lines, bookings: Lines) -> Order:
    return order._replace(
        promise=promise,
        open=lines,
        bookings=bookings,
        short=ZERO,
        short_on=(),
        shortages=(),
        lost=max(order.lost + ledger.total(order.open) - ledger.total(lines), ZERO),
    )


def say_changed(txn: Transaction[Any], before: Order, after: Order, event: str) -> Answer:
    fields = {"in_reply_to": event, "order": after.name, "seq": after.seq}
    return txn.say("promise.changed", fields | _fields(before, after))


def _fields(before: Order, after: Order) -> Answer:
    terms, promise = terms_of(after), after.promise
    if promise is None:
        raise LookupError(f"{after.name} has no promise")
    previous = ledger.merged(before.shipped + before.open)
    unordered = ledger.shared(previous, before.promise.unordered) if before.promise else ()
    asked = terms._replace(quantity=terms.quantity - after.cancelled - after.excess)
    return {
        **after.names(),
        "outcome": outcome_of(asked, promise.lines),
        "confirmed": ledger.total(promise.lines),
        "lines": with_chances(
            deliveries(promise.lines, promise.unordered, terms.transit_days), promise.chances
        ),
        "previous": deliveries(previous, unordered, terms.transit_days),
        "waiting": after.waiting(),
        "code": promise.code,
        "reason": promise.reason,
        "explain": promise.explain,
    }

"""Booking an order's new dates, and putting them into words."""

from decimal import Decimal
from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.orders import Order, Promise, Terms, outcome_of
from decision_engine.lifecycle import wording
from decision_engine.lifecycle.backlog.slipping import Move, terms_of
from decision_engine.lifecycle.deciding import deliveries
from decision_engine.lifecycle.reasons import as_promised
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.turn import Turn
from decision_engine.vocabulary.answers import Answer
from decision_engine.vocabulary.values import ZERO


def promise_after(turn: Turn[Any], move: Move) -> Promise:
    """The order's whole promise, shipped units included, as a change would state it."""
    order, terms = move.order, terms_of(move.order)
    lines, asked = ledger.merged(order.shipped + move.lines), terms.quantity - order.cancelled
    cause = "Supply has slipped" if move.explain is None else "More supply is free"
    reason = f"{cause}. {wording.confirmation(lines, asked)}."
    code = "no_supply" if ledger.total(lines) + order.excess < asked else as_promised(terms, lines)
    if code == "no_supply" and not _lacks_a_pack(terms, asked - order.excess - ledger.total(lines)):
        code = "pack_size"
    explain = dict(move.explain or {})
    if turn.supply is not ledger.Supply.KEEPS:
        explain["bookings"] = deliveries(move.bookings)
    policy, plan = turn.plan and turn.plan.policy, turn.plan and turn.plan.version
    policy = policy or turn.settings.policy
    return Promise(lines, policy, plan, reason, explain, None, _unordered(turn, move), code=code)


def _lacks_a_pack(terms: Terms, missing: Decimal) -> bool:
    return missing >= (terms.multiple or missing)


def _unordered(turn: Turn[Any], move: Move) -> Lines:
    order, fence = move.order, turn.replenished_from()
    before = ledger.shared(move.lines, order.promise.unordered) if order.promise else ()
    if fence is None:
        return ()
    free = turn.settled(turn.ledger.uncommitted + order.bookings)
    if move.reserve:
        free = ledger.minus(free, ((turn.today, move.reserve),))
    uncovered = ledger.uncovered(free, turn.settled(move.lines), turn.settings.step)
    early = ledger.shared(before, tuple(ledger.through(uncovered, fence - 1)))
    return (*early, *(line for line in uncovered if line[0] >= fence))


def book(rules: Rules[Any], turn: Turn[Any], move: Move) -> tuple[Order, Order]:
    """The order before and after. The caller answers, and then tells the model."""
    order, promise = move.order, promise_after(turn, move)
    # Work may move onto a day that another order, also at risk, is about to leave.
    is_swap = move.explain is None and rules.supply is not ledger.Supply.KEEPS
    changes = ledger.minus(order.bookings, move.bookings)
    seq = turn.ledger.move(changes, turn.replenished_from(), is_fact=is_swap)
    lost = max(order.lost + ledger.total(order.open) - ledger.total(move.lines), ZERO)
    moved = order._replace(
        promise=promise,
        seq=seq,
        open=move.lines,
        bookings=move.bookings,
        short=ZERO,
        short_on=(),
        lost=lost,
    )
    return order, turn.keep(moved)


def fields_of(before: Order, after: Order) -> Answer:
    """What ``promise.proposed`` and ``promise.changed`` share."""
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
        "lines": deliveries(promise.lines, promise.unordered),
        "previous": deliveries(previous, unordered),
        "waiting": after.waiting(),
        "code": promise.code,
        "reason": promise.reason,
        "explain": promise.explain,
    }

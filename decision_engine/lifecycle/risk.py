"""Which promises a shortage hits: the least valuable, and no more of them than it must."""

from bisect import bisect_left
from decimal import Decimal
from math import inf
from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Supply
from decision_engine.ledger.orders import Order
from decision_engine.lifecycle.turn import Turn
from decision_engine.vocabulary.values import ZERO

_DAYS_TO_ORDER = 7


def review_if_open(turn: Turn[Any]) -> None:
    """Review after a release, which can end a shortage but never start one."""
    if turn.at_risk:
        review(turn)


def review(turn: Turn[Any]) -> None:
    """Announce each order whose shortfall has changed, the least valuable first."""
    keeps = turn.supply is Supply.KEEPS
    balances = ledger.running_totals(turn.ledger.uncommitted) if keeps else turn.ledger.uncommitted
    is_short = any(balance < 0 for _, balance in balances)
    if not is_short and not turn.at_risk:
        return
    turn.at_risk = is_short
    orders = sorted(turn.open_orders(), key=_worth)
    shortfalls = _shortfalls(turn, orders, keeps) if is_short else {}
    for order in orders:
        short = shortfalls.get(order.name, ZERO)
        if short == order.short:
            continue
        turn.keep(order._replace(short=short))
        if short:
            reason = f"Supply no longer covers {short:f} of this order on the promised dates."
            turn.say("promise.at_risk", {**order.names(), "short": short, "reason": reason})
        else:
            turn.say("promise.restored", order.names())


def _worth(order: Order) -> tuple[Decimal, int]:
    return (order.terms.unit_price if order.terms else ZERO, -order.seq)


def _shortfalls(turn: Turn[Any], orders: list[Order], keeps: bool) -> dict[str, Decimal]:
    """Take every promise out, then put them back, the most valuable first, while they fit.

    Units that were promised before the ERP had ordered them go back last.
    """
    bookings = {order.name: turn.settled(order.bookings) for order in orders}
    booked = [line for lines in bookings.values() for line in lines]
    without = ledger.surviving((*turn.ledger.uncommitted, *booked), 0)
    days = [day for day, _ in without]
    room = [quantity for _, quantity in (ledger.running_totals(without) if keeps else without)]
    claims = [(order.name, bookings[order.name]) for order in reversed(orders)]
    unordered = {
        order.name: turn.settled(ledger.shared(order.bookings, order.promise.unordered))
        for order in orders
        if order.promise and order.promise.unordered
    }
    if unordered:
        excused_from = _excused_from(turn)
        claims = [
            (name, ledger.minus(lines, unordered.get(name, ()))) for name, lines in claims
        ] + [
            (name, tuple(line for line in lines if line[0] < excused_from))
            for name, lines in reversed(unordered.items())
        ]
    shortfalls: dict[str, Decimal] = {}
    for name, lines in claims:
        for day, quantity in lines:
            first = bisect_left(days, day)
            reach = slice(first, None if keeps else first + 1)
            fits = max(min(quantity, *room[reach]), ZERO)
            room[reach] = [balance - fits for balance in room[reach]]
            if fits < quantity:
                shortfalls[name] = shortfalls.get(name, ZERO) + quantity - fits
    return shortfalls


def _excused_from(turn: Turn[Any]) -> float:
    """The ERP has until its next review to order what was promised for this day or later."""
    fence = turn.replenished_from()
    return inf if fence is None else fence - min((fence - turn.today) // 2, _DAYS_TO_ORDER)

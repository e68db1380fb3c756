"""Work that was booked on a day which lost its capacity, and which is over."""

from decimal import Decimal
from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.orders import Order
from decision_engine.ledger.shortage import rank_of
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.schema.values import ZERO


def unmade_work(txn: Transaction[Any], past: Lines) -> list[tuple[Order, Lines]]:
    """The bookings that the ``past`` days' balances did not cover, oldest order first.

    A shortage falls on the orders that were named at risk, then on the cheapest. Later days that
    passed idle have made up for it.
    """
    owed: Lines = ()
    for day, balance in past:
        owed = (*owed, (day, -balance)) if balance < 0 else ledger.split_at(owed, balance)[1]
    if not owed:
        return []
    orders = txn.open_orders()
    unmade: dict[str, Lines] = {}
    named = [(order, order.short) for order in orders if order.short]
    by_worth = sorted(orders, key=rank_of, reverse=True)
    for order, most in (*named, *((order, None) for order in by_worth)):
        before = unmade.get(order.name, ())
        lost = ledger.shared(ledger.minus(order.bookings, before), owed)
        lost = lost if most is None else ledger.split_at(lost, most)[0]
        unmade[order.name], owed = ledger.merged(before + lost), ledger.minus(owed, lost)
        if ledger.total(owed) == ZERO:
            break
    hit = [(order, unmade[order.name]) for order in orders if unmade.get(order.name)]
    return [(_named_if_missed(txn, order, ledger.total(lost)), lost) for order, lost in hit]


def _named_if_missed(txn: Transaction[Any], order: Order, lost: Decimal) -> Order:
    """A loss that is reported after the promised day is one that no review has seen."""
    promised = order.open[0][0]
    if promised >= txn.today or lost <= order.short:
        return order
    txn.at_risk = True
    reason = f"Supply did not cover {lost:f} of this order on the promised date."
    txn.tell(order, "promise.at_risk", {"short": lost, "reason": reason})
    return txn.keep(order._replace(short=lost, short_on=((promised, lost),)))

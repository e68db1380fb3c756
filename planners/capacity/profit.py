"""A run's profit: the margins of the orders taken. Service is reported beside it, not priced in."""

from decimal import Decimal
from typing import Any

from decision_engine import ledger
from decision_engine.vocabulary.values import ZERO
from planners.run import Run


def profit(run: Run[Any]) -> Decimal:
    cost = run.settings.unit_cost
    margins = (
        (order.terms.unit_price - cost) * ledger.total(order.promise.lines) for order in run.orders
    )
    return sum(margins, ZERO)

"""A priced run's profit. As in the paper, both unit costs fall on all capacity, sold or not."""

from decimal import Decimal

from decision_engine.models.priced.settings import PricedSettings
from decision_engine.schema.values import ZERO
from planners.outcome import Run


def profit(run: Run[PricedSettings]) -> Decimal:
    settings = run.settings
    sales = (order.terms.unit_price * order.confirmed for order in run.orders)
    unit_cost = settings.unit_cost + settings.capacity_cost
    costs = (settings.fixed_cost + unit_cost * each for _, each in run.supply if each > 0)
    return sum(sales, ZERO) - sum(costs, ZERO)

"""Estimating b in demand = X * price ** -b, by least squares on the logarithms (section 6.1)."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from decision_engine.models.priced.settings import check_elasticity
from planners.problem import PlanningError

_LEAST_SPREAD = 1e-9


class Sale(NamedTuple):
    period: int
    lead_time: int
    quantity: float
    unit_price: float


class Estimate(NamedTuple):
    elasticity: float
    standard_error: float | None  # None if the line passes through every point by necessity
    demand_scale: float  # the mean of X
    points: int


def estimate_elasticity(sales: Iterable[Sale]) -> Estimate:
    """A point is one period's sales at one lead time: their total, at their mean price.

    Each lead time has a level of its own, since both demand and price change as delivery nears.
    """
    totals: dict[tuple[int, int], list[float]] = defaultdict(lambda: [0.0, 0.0])
    for sale in sales:
        total = totals[sale.lead_time, sale.period]
        total[0] += sale.quantity
        total[1] += sale.quantity * sale.unit_price
    quantities, revenues = np.array(list(totals.values())).reshape(-1, 2).T
    _, groups = np.unique([lead_time for lead_time, _ in totals], return_inverse=True)
    log_prices, log_quantities = np.log(revenues / quantities), np.log(quantities)
    prices, demands = (
        each - (np.bincount(groups, each) / np.bincount(groups))[groups]
        for each in (log_prices, log_quantities)
    )
    spread = float(prices @ prices)
    if spread < _LEAST_SPREAD:
        raise PlanningError(
            "the price never changes; the history needs periods with different prices at the same "
            "lead time"
        )
    elasticity = -float(prices @ demands) / spread
    try:
        check_elasticity(round(elasticity, 9))
    except ValueError as problem:
        raise PlanningError(f"the estimated elasticity {problem}") from None
    residuals = demands + elasticity * prices
    freedom = len(groups) - int(groups.max()) - 2
    error = float(np.sqrt(residuals @ residuals / freedom / spread)) if freedom else None
    with np.errstate(over="ignore"):
        scale = float(np.exp(log_quantities + elasticity * log_prices).mean())
    return Estimate(elasticity, error, scale, len(groups))

"""Prices when the elasticity changes with the lead time.

Revenue is then no power of the capacity, so equation 7 is solved as it stands, over a grid of
every capacity that the ledger can hold.
"""

from functools import lru_cache

import numpy as np

from decision_engine.models.priced.shapes import PriceTable
from decision_engine.schema.plans import pack
from planners.laws import Floats
from planners.priced.demand import Demand
from planners.priced.search import maximise

_LOG_CAPACITIES = np.log(np.geomspace(1e-9, 1e15, 145))
_SPAN = np.geomspace(1e-6, 1e12, 55)  # of z, against the period's largest demand
_POINTS = 200
_ROUNDS = 5


@lru_cache(maxsize=64)
def price_table(demands: tuple[Demand, ...], elasticities: tuple[float, ...]) -> PriceTable:
    log_prices: list[Floats] = []
    log_revenues: list[Floats] = []
    for demand, elasticity in zip(reversed(demands), reversed(elasticities), strict=True):
        later = log_revenues[-1] if log_revenues else None
        stocking, revenues = _solve_period(demand, elasticity, later)
        log_prices.append((np.log(stocking) - _LOG_CAPACITIES) / elasticity)
        log_revenues.append(np.log(revenues))
    return PriceTable(
        log_capacities=pack(_LOG_CAPACITIES),
        log_prices=pack(log_prices[::-1]),
        log_revenues=pack(log_revenues[::-1]),
    )


def _solve_period(demand: Demand, elasticity: float, later: Floats | None) -> tuple[Floats, Floats]:
    """The best z = capacity * price ** b at each capacity, and the revenue from then on."""
    capacities, points = np.exp(_LOG_CAPACITIES)[:, None], demand.as_points(_POINTS)

    def revenue(stock: Floats) -> Floats:
        now: Floats = (capacities / stock) ** (1 - 1 / elasticity) * demand.sales(stock)
        if later is None:
            return now
        left = capacities[..., None] * np.maximum(1 - points.lows / stock[..., None], 1e-300)
        worth = np.exp(np.interp(np.log(left), _LOG_CAPACITIES, later, left=-np.inf))
        return np.asarray(now + worth @ points.chances)

    quantiles = demand.quantiles(np.linspace(0.05, 1, 20))
    candidates = np.union1d(_SPAN * demand.largest, quantiles[quantiles > 0])
    return maximise(revenue, np.tile(candidates, (len(capacities), 1)), _ROUNDS)

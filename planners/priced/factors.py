"""The stocking and revenue factors (equation 8), and what follows from them."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from decision_engine.models.priced.shapes import Factors
from planners.laws import Floats
from planners.priced.demand import Demand, total_of
from planners.priced.search import maximise

_SPAN = np.geomspace(1e-9, 10, 400)
_ROUNDS = 14


def best_factors(demand: Demand, elasticity: float, later: float = 0.0) -> tuple[float, float]:
    """z and r of one period, given the revenue factor of those that follow it."""
    power = 1 - 1 / elasticity  # m

    def earning(stock: Floats) -> Floats:
        return (demand.sales(stock) + later * demand.leftover(stock, power)) / stock**power

    # A peak lies at one of the demand's values, or not far above r ** b plus the largest.
    candidates = np.union1d(_SPAN * (later**elasticity + demand.largest), demand.highs)
    stocking, best = maximise(earning, candidates[candidates > 0], _ROUNDS)
    return float(stocking), float(best)


@lru_cache(maxsize=256)
def dynamic_factors(demands: tuple[Demand, ...], elasticity: float) -> Factors:
    pairs = [(0.0, 0.0)]
    for demand in reversed(demands):
        pairs.insert(0, best_factors(demand, elasticity, pairs[0][1]))
    stocking, earning = zip(*pairs[:-1], strict=True)
    return Factors(elasticity=elasticity, stocking=stocking, earning=earning)


@lru_cache(maxsize=256)
def fixed_factors(demands: tuple[Demand, ...], elasticity: float) -> Factors:
    """Under one price, the periods that are left act as one with the sum of their demands."""
    totals = [demands[-1]]
    for demand in reversed(demands[:-1]):
        totals.insert(0, total_of(demand, totals[0]))
    stocking, earning = zip(*(best_factors(each, elasticity) for each in totals), strict=True)
    return Factors(elasticity=elasticity, stocking=stocking, earning=earning, holds_price=True)


@lru_cache(maxsize=256)
def best_split(demands: tuple[Demand, ...], elasticity: float) -> Sequence[float]:
    """Each period's share of the capacity, if none may use what another leaves (equation 19).

    A period alone earns r * C ** m, and the margins are equal where C goes with r ** b.
    """
    weights = np.array([best_factors(each, elasticity)[1] for each in demands]) ** elasticity
    return tuple((weights / weights.sum()).tolist())


def best_capacity(plan: Factors, unit_cost: float) -> float:
    """The capacity with the most profit in all (equation 15)."""
    margin = (1 - 1 / plan.elasticity) * plan.earning[0] / unit_cost
    return _power(margin, plan.elasticity)


def best_unit_capacity(plan: Factors, fixed_cost: float) -> float:
    """The capacity with the most profit for each unit (section 4.4)."""
    return _power(fixed_cost * plan.elasticity / plan.earning[0], 1 / (1 - 1 / plan.elasticity))


def _power(base: float, exponent: float) -> float:
    with np.errstate(over="ignore"):
        return float(np.float64(base) ** exponent)

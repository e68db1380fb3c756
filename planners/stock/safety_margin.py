"""Safety margins: Littlewood's rule for each lot, against the dearer orders still to come.

Section 3.3.2 of the thesis. ``sm1`` protects a lot for all later demand in the window; ``sm2``
only for what comes before the next lot.
"""

import numpy as np
from scipy.special import ndtri

from decision_engine.plans import pack
from decision_engine.stock.protection import ProtectionLevels
from decision_engine.stock.settings import StockSettings
from planners.laws import Floats
from planners.problem import Problem, Solution
from planners.stock.outlook import Lot, Outlook, outlook_of

_EVERYTHING = 1e30


def solve_sm1(problem: Problem[StockSettings]) -> Solution | None:
    return _solve(problem, until_next_lot=False)


def solve_sm2(problem: Problem[StockSettings]) -> Solution | None:
    return _solve(problem, until_next_lot=True)


def _solve(problem: Problem[StockSettings], *, until_next_lot: bool) -> Solution | None:
    outlook = outlook_of(problem, problem.planning.window)
    if outlook is None:
        return None
    lots = outlook.lots or [Lot(outlook.horizon, 0, 0.0)]
    levels = []
    for lot in lots:
        later = [other.period for other in lots if until_next_lot and other.period > lot.period]
        levels.append(_levels(outlook, lot.period, min(later, default=outlook.periods)))
    parameters = ProtectionLevels(
        classes=[segment.name for segment in outlook.segments],
        unit_prices=[segment.unit_price for segment in outlook.segments],
        arrivals=[lot.arrival for lot in lots],
        horizon=outlook.horizon,
        levels=pack(np.stack(levels, axis=2)),
    )
    return Solution({"supply": sum(lot.quantity for lot in lots)}, parameters)


def _levels(outlook: Outlook, arrival: int, until: int) -> Floats:
    """One lot's protection by period and segment (equations 12 to 17)."""
    segments, rates = outlook.segments, outlook.rates
    wait = arrival - np.arange(outlook.periods)[:, None]
    profit = (  # p_ict, equation 6
        np.array([segment.margin for segment in segments])
        - np.maximum(wait, 0) * np.array([segment.late_cost for segment in segments])
        - np.maximum(-wait, 0) * outlook.holding_cost
    )
    mean = rates * [segment.size.mean for segment in segments]
    variance = rates * [segment.size.second_moment for segment in segments]
    if outlook.one_per_period:
        variance = variance - mean**2

    levels = np.zeros_like(profit)
    for period in range(until):
        # Within a period, the dearer segments are taken to order last.
        dearer = profit[None, period:until] > profit[period, :, None, None]
        demand = (dearer * mean[period:until]).sum(axis=(1, 2))
        spread = np.sqrt((dearer * variance[period:until]).sum(axis=(1, 2)))
        earnings = (dearer * (profit * mean)[period:until]).sum(axis=(1, 2))
        ratio = profit[period] * demand / np.where(earnings > 0, earnings, 1)
        quantile = ndtri(np.clip(1 - ratio, 1e-12, 1 - 1e-12))
        levels[period] = np.maximum(demand + quantile * spread, 0)
    return np.where((profit <= 0) & (wait > 0), _EVERYTHING, levels)

"""Safety margins: Littlewood's rule for each lot, against the dearer orders still to come.

Section 3.3.2 of the thesis. ``sm1`` protects a lot for all later demand in the window; ``sm2``
only for what comes before the next lot.
"""

import numpy as np

from decision_engine.models.stock.protection import ProtectionLevels
from decision_engine.models.stock.settings import StockSettings
from decision_engine.schema.plans import pack
from planners.laws import Floats
from planners.problem import Problem, Solution
from planners.stock.outlook import Outlook, check_size, window_of

_EVERYTHING = 1e30
_CELLS = 1024
_MANY_ORDERS = 100  # their sum is as good as normal, and too wide for the cells


def solve(problem: Problem[StockSettings], *, until_next_lot: bool) -> Solution | None:
    outlook = window_of(problem)
    if outlook is None:
        return None
    lots, settings = outlook.lots, problem.settings
    check_size(settings.policy, "levels", len(lots) * outlook.periods * len(outlook.segments))
    levels = []
    for lot, waits in zip(lots, outlook.waits, strict=True):
        later = [other.period for other in lots if until_next_lot and other.period > lot.period]
        until = min(later, default=outlook.periods)
        levels.append(_levels(outlook, waits, until, settings.quantile == "compound_poisson"))
    parameters = ProtectionLevels(**outlook.class_fields(), levels=pack(np.stack(levels, axis=2)))
    return Solution({"supply": float(outlook.quantities.sum())}, parameters)


def _levels(outlook: Outlook, waits: Floats, until: int, compound_poisson: bool) -> Floats:
    """One lot's protection by period and segment (equations 12 to 17)."""
    from scipy.special import ndtri

    segments, rates, profit = outlook.segments, outlook.rates, outlook.profits(waits)
    mean = outlook.volumes
    variance = rates * [segment.size.second_moment for segment in segments]
    if outlook.one_per_period and not compound_poisson:
        variance = np.maximum(variance - mean**2, 0)

    levels = np.zeros_like(profit)
    for period in range(until):
        # Within a period the dearer segments order last, unless the order in hand is its only one.
        ahead = slice(period + outlook.one_per_period, until)
        dearer = profit[None, ahead] > profit[period, :, None, None]
        demand = (dearer * mean[ahead]).sum(axis=(1, 2))
        spread = np.sqrt((dearer * variance[ahead]).sum(axis=(1, 2)))
        earnings = (dearer * (profit * mean)[ahead]).sum(axis=(1, 2))
        ratio = profit[period] * demand / np.where(earnings > 0, earnings, 1)
        chance = np.clip(1 - ratio, 1e-9, 1 - 1e-9)
        levels[period] = np.maximum(demand + ndtri(chance) * spread, 0)
        if compound_poisson:
            orders = (dearer * rates[ahead]).sum(axis=1)
            few = (orders.sum(axis=1) < _MANY_ORDERS) & (demand > 0)
            if few.any():
                reach = float((demand + 10 * spread)[few].max())
                levels[period, few] = _compound_quantiles(outlook, orders[few], chance[few], reach)
    return np.where((profit <= 0) & (waits[:, None] > 0), _EVERYTHING, levels)


def _compound_quantiles(outlook: Outlook, orders: Floats, chances: Floats, reach: float) -> Floats:
    """For each row of expected orders by segment, a quantile of the units that they add up to."""
    cell = max(outlook.step, 2 * reach / _CELLS)
    sizes = [np.fft.rfft(each.size.on_grid(cell, _CELLS // 2), _CELLS) for each in outlook.segments]
    totals = np.fft.irfft(np.exp(orders @ (np.array(sizes) - 1)), _CELLS)
    quantiles: Floats = (totals.cumsum(axis=1) < chances[:, None]).sum(axis=1) * cell
    return quantiles

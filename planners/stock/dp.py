"""The default stock policy: dynamic programming over one number, the units gone.

All units stand in one line by arrival and leave strictly in that order. With k gone,

    V_t(k) = E max over 0 <= u <= d of [G(k + u) - G(k) - h * on_hand(k + u) + V_t+1(k + u)]

where G sums margin less lateness along the line. The differences of V are the bid prices.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from decision_engine.plans import pack
from decision_engine.stock.settings import StockSettings
from decision_engine.stock.value_table import ValueTable
from planners.laws import Floats
from planners.problem import Problem, Solution
from planners.stock.grid import Grid, grid_of
from planners.stock.outlook import Outlook, outlook_of

_MOST_BIDS = 60_000  # keeps a plan far below the bus's message limit


def solve(problem: Problem[StockSettings]) -> Solution | None:
    window, end_value = problem.planning.window, problem.settings.end_value
    # "auto" values what is left by what it earns in one more window.
    outlook = outlook_of(problem, 2 * window if end_value == "auto" else window)
    if outlook is None:
        return None
    unit_end_value = 0.0 if isinstance(end_value, str) else end_value
    grid = grid_of(outlook, min(400, _MOST_BIDS // window))
    bids, expected_profit = _recurse(outlook, grid, window, unit_end_value)
    table = ValueTable(
        cell=grid.cell,
        bids=pack(bids[:, : grid.useful_cells]),
        arrivals=[lot.arrival for lot in outlook.lots],
        supply_through=np.cumsum([lot.quantity for lot in outlook.lots]).tolist(),
        horizon=outlook.horizon,
        demand=outlook.demand,
        end_value=unit_end_value,
    )
    summary = {
        "expected_profit": round(expected_profit, 4) + 0.0,
        "supply": sum(lot.quantity for lot in outlook.lots if lot.period < window),
        "bid_price": round(float(bids[0, 0]), 4) + 0.0,
    }
    return Solution(summary, table)


def _recurse(outlook: Outlook, grid: Grid, window: int, end_value: float) -> tuple[Floats, float]:
    """Bid prices by period and cell, and the window's expected profit with its leftover's value."""
    edges = grid.edges
    # With no supply, one imagined unit on hand tells what a returned one would be worth.
    quantities = np.array([lot.quantity for lot in outlook.lots] or [grid.cell])
    arrivals = np.array([lot.period for lot in outlook.lots] or [0])
    through = np.concatenate([[0], np.cumsum(quantities)])
    margins = np.array([[segment.margin * grid.cell] for segment in outlook.segments])
    late_costs = np.array([[segment.late_cost] for segment in outlook.segments])

    value = end_value * (through[-1] - edges)
    bids = np.empty((window, grid.cells))
    after_window = 0.0
    for period in reversed(range(outlook.periods)):
        if period == window - 1 and outlook.periods > window:
            gone = float(quantities[arrivals < window].sum())
            after_window = float(np.interp(gone, edges, value))
            after_window -= _worth_past_the_line(outlook, window, gone, float(edges[-1]))
        arrived = quantities[arrivals <= period].sum()
        value -= outlook.holding_cost * np.maximum(arrived - edges, 0)
        waits = np.concatenate([[0], np.cumsum(quantities * np.maximum(arrivals - period, 0))])
        gains = margins - late_costs * np.diff(np.interp(edges, through, waits))
        row = _through_period(value, gains, grid, period)
        if period < window:
            bids[period] = row / grid.cell
    return bids, float(value[0]) - after_window if outlook.lots else 0.0


def _worth_past_the_line(outlook: Outlook, window: int, gone: float, length: float) -> float:
    """What holding the units between the line's end and ``gone`` adds after the window."""
    return -outlook.holding_cost * (outlook.periods - window) * max(gone - length, 0.0)


def _through_period(value: Floats, gains: Floats, grid: Grid, period: int) -> Floats:
    """Take ``value`` from a period's end back to its start. Returns the mid-period cell prices."""
    steps = grid.steps[period]
    row = prices = value[:-1] - value[1:]
    if not steps:
        return row
    chances = grid.rates[period] / steps
    kernels = [chance * each for chance, each in zip(chances, grid.survival, strict=True)]
    ordering = np.flatnonzero(chances).tolist()
    uneven = _pays_again_further_on(gains - prices)
    cells = grid.cells
    paying = np.zeros((len(gains), cells + max(map(len, kernels)) - 1))
    for step in range(steps):
        prices = value[:-1] - value[1:]
        if step == steps // 2:
            row = prices
        surplus = gains - prices
        np.maximum(surplus, 0, out=paying[:, :cells])
        for segment in ordering:
            kernel = kernels[segment]
            if uneven[segment]:
                value[:-1] += _best_stop(surplus[segment], kernel)
            else:
                # An order takes each paying cell that it is large enough to reach.
                value[:-1] += np.correlate(paying[segment, : cells + len(kernel) - 1], kernel)
    return row


def _pays_again_further_on(surplus: Floats) -> list[bool]:
    """By segment: whether a losing cell stands before a paying one, as for a patient class."""
    noise = 1e-7 * np.abs(surplus).max()
    has_lost = np.minimum.accumulate(surplus, axis=1) < -noise
    uneven: list[bool] = (has_lost & (surplus > noise)).any(axis=1).tolist()
    return uneven


def _best_stop(surplus: Floats, survival: Floats) -> Floats:
    """From each place, the expected best total over the cells that an order may take in a row."""
    totals = np.cumsum(np.concatenate([[0], surplus, np.zeros(len(survival) - 1)]))
    best = np.maximum.accumulate(sliding_window_view(totals, len(survival) + 1), axis=1)
    expected: Floats = np.diff(best, axis=1) @ survival
    return expected

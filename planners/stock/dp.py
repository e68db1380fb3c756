"""The default stock policy: bid prices by period and place in the line of all units.

``line`` has the recursion. This module chooses what it looks at, and what stock is worth at the
window's end.
"""

from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from decision_engine.plans import pack
from decision_engine.stock.settings import StockSettings
from decision_engine.stock.value_table import ValueTable
from planners.laws import Floats
from planners.problem import Problem, Solution
from planners.stock.fill_rates import meet_fill_rates
from planners.stock.grid import grid_of
from planners.stock.line import Line, Pass, recurse
from planners.stock.outlook import Lot, Outlook, outlook_of

_MOST_CELLS = 400
_MOST_BIDS = 60_000  # keeps a plan far below the bus's message limit


class _WindowEnd(NamedTuple):
    line: Line
    value: Floats  # at each edge of the line; 0 where the window's supply is just used up
    supply: float  # of the window


def solve(problem: Problem[StockSettings]) -> Solution | None:
    outlook, window = _outlook(problem), problem.planning.window
    if outlook is None:
        return None
    line, at_end, supply = _window_end(problem, outlook)

    def with_bonuses(bonuses: Floats) -> Pass:
        return recurse(line, range(window), at_end, bonuses)

    best = with_bonuses(np.zeros(len(outlook.segments)))
    summary = {"expected_profit": round(float(best.value[0]), 4) + 0.0 if outlook.lots else 0.0}
    bonuses: dict[str, float] = {}
    if outlook.lots and any(segment.min_fill_rate for segment in outlook.segments):
        best, bonuses, summary = meet_fill_rates(outlook, window, best, with_bonuses)
    table = ValueTable(
        **outlook.lot_fields(),
        cell=line.grid.cell,
        bids=pack(best.bids[:, : line.grid.useful_cells]),
        supply_through=np.cumsum(outlook.quantities).tolist(),
        demand=outlook.demand,
        end_value=_unit_end_value(problem),
        bonuses=bonuses,
    )
    bid_price = round(float(best.bids[0, 0]), 4) + 0.0
    return Solution(summary | {"supply": supply, "bid_price": bid_price}, table)


def leftover_values(problem: Problem[StockSettings], leftovers: Floats) -> Floats:
    """What each quantity on hand at the window's end is worth."""
    outlook = _outlook(problem) if problem.settings.end_value == "auto" else None
    if outlook is None:
        return leftovers * _unit_end_value(problem)
    end = _window_end(problem, outlook)
    return np.interp(end.supply - leftovers, end.line.edges, end.value)


def _unit_end_value(problem: Problem[StockSettings]) -> float:
    end_value = problem.settings.end_value
    return 0.0 if isinstance(end_value, str) else end_value


def _outlook(problem: Problem[StockSettings]) -> Outlook | None:
    """``end_value = "auto"`` values what is left by what it earns in one more window."""
    windows = 2 if problem.settings.end_value == "auto" else 1
    return outlook_of(problem, windows * problem.planning.window)


def _window_end(problem: Problem[StockSettings], outlook: Outlook) -> _WindowEnd:
    window = problem.planning.window
    supply = float(sum(lot.quantity for lot in outlook.lots if lot.period < window))
    known = float(outlook.quantities.sum())
    outlook = replace(outlook, lots=outlook.lots + _assumed_receipts(problem, outlook))
    grid = grid_of(outlook, min(_MOST_CELLS, _MOST_BIDS // window))
    if not outlook.lots:  # one imagined unit on hand tells what a returned one would be worth
        outlook, known = replace(outlook, lots=[Lot(outlook.horizon, 0, grid.cell)]), grid.cell
    line, unit_value = Line(outlook, grid, known), _unit_end_value(problem)
    value = unit_value * (supply - line.edges)
    if outlook.periods > window:
        value = recurse(line, range(window, outlook.periods), value).value
        # Where the line ends short of the supply, the rest is never sold, and only held.
        unsold = max(supply - float(line.edges[-1]), 0.0)
        held = outlook.holding_cost * (outlook.periods - window) * unsold
        value -= np.interp(supply, line.edges, value) + held
    return _WindowEnd(line, value, supply)


def _assumed_receipts(problem: Problem[StockSettings], outlook: Outlook) -> list[Lot]:
    """Past the last receipt that the ERP shows, the window's supply is taken to come again.

    A picture that ends is far more often a short view than the end of the product. Without this,
    stock would be hoarded for a drought that never comes. No order is ever promised these.
    """
    window, calendar = problem.planning.window, problem.calendar
    shown = (day for day, quantity in problem.state.position.uncommitted if quantity > 0)
    last = calendar.period_of(max(shown, default=problem.today)) - problem.first_period
    return [
        Lot(date.fromordinal(calendar.first_day(problem.first_period + again)), again, lot.quantity)
        for lot in outlook.lots
        if last < (again := lot.period + window) < outlook.periods
    ]

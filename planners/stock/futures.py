"""The ways in which supply may go on past what the ERP shows, each as a line of units.

If supply is fixed, more is assumed to come as it has. If it follows demand, scarcity ends with the
replenishment, and a unit left over by then only makes the next purchase smaller.
"""

from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from decision_engine.models.stock.settings import StockSettings
from planners.fitting.supply import Learned
from planners.laws import Floats
from planners.problem import Problem
from planners.stock.grid import EXACT, Fineness, grid_of
from planners.stock.line import Line, Pass, recurse
from planners.stock.outlook import Lot, Outlook
from planners.stock.replenishment import REVIEW_DAYS, Belief, last_receipt

_MOST_BIDS = 60_000  # keeps a plan far below the bus's message limit


class Future(NamedTuple):
    chance: float
    line: Line
    at_end: Floats  # of the window, at each edge; 0 where the window's supply is just used up
    later_bids: Floats  # by period after the window, and cell
    is_imagined: bool  # there is no supply, and the line's one cell only stands for some


def futures_of(
    problem: Problem[StockSettings], outlook: Outlook, belief: Belief, fineness: Fineness = EXACT
) -> list[Future]:
    """All share one grid."""
    window, shown = problem.planning.window, outlook
    known = float(outlook.quantities.sum())
    promisable = np.where(np.arange(outlook.periods) < window, known, np.inf)
    if belief.chance < 1 and belief.learned:
        assumed = _at_the_learned_rate(problem, outlook, belief.learned)
        lead = belief.learned.lead / problem.calendar.days_a_period
        announced = np.arange(outlook.periods)[:, None] >= [lot.period - lead for lot in assumed]
        promisable += announced @ [lot.quantity for lot in assumed]
        outlook = replace(outlook, lots=outlook.lots + assumed)
    elif belief.chance < 1:
        outlook = replace(outlook, lots=outlook.lots + a_window_later(problem, outlook))
    grid = grid_of(outlook, fineness, _MOST_BIDS // window)
    if is_imagined := not outlook.lots:  # one unit on hand tells what a returned one would be worth
        outlook, known = replace(outlook, lots=[Lot(outlook.horizon, 0, grid.cell)]), grid.cell
        promisable += known
    lines = []
    if belief.chance < 1:
        lines.append((1 - belief.chance, Line(outlook, grid, promisable)))
    if belief.chance:
        waits = _waits(problem, belief, outlook.periods)
        lines.append((belief.chance, Line(outlook, grid, np.full(len(waits), known), waits)))
    return [
        Future(chance, line, *_at_end(problem, shown, line), is_imagined) for chance, line in lines
    ]


def unit_end_value(settings: StockSettings) -> float:
    return 0.0 if isinstance(settings.end_value, str) else settings.end_value


def _at_end(problem: Problem[StockSettings], outlook: Outlook, line: Line) -> Pass:
    window = problem.planning.window
    supply = outlook.supply_within(window)
    value = unit_end_value(problem.settings) * (supply - line.edges)
    value, bids = recurse(line, range(window, outlook.periods), value)
    if outlook.periods > window:
        # Where the line ends short of the supply, the rest is never sold, and only held.
        unsold = max(supply - float(line.edges[-1]), 0.0)
        held = outlook.holding_cost * (outlook.periods - window) * unsold
        value -= np.interp(supply, line.edges, value) + held
    return Pass(value, bids)


def _waits(problem: Problem[StockSettings], belief: Belief, periods: int) -> Floats:
    """By period: how long an order must wait for the replenishment. It can once that is shown."""
    days = np.arange(periods) * problem.calendar.days_a_period
    waits = np.maximum(belief.days - days, 0) / problem.calendar.days_a_period
    if not (belief.is_stated and problem.settings.promise_replenishment):
        review = belief.learned.review if belief.learned else REVIEW_DAYS
        waits[(days < review) & (waits > 0)] = np.inf
    return waits


def _at_the_learned_rate(
    problem: Problem[StockSettings], outlook: Outlook, learned: Learned
) -> list[Lot]:
    gap = max(round(learned.gap), REVIEW_DAYS)
    first = max(last_receipt(problem) + gap, problem.today + round(learned.lead) + 1)
    size = learned.rate * gap
    days = range(first, outlook.horizon.toordinal() + 1, gap) if size else ()
    period_of = problem.calendar.period_of
    return [Lot(date.fromordinal(day), period_of(day) - problem.first_period, size) for day in days]


def a_window_later(problem: Problem[StockSettings], outlook: Outlook) -> list[Lot]:
    """With nothing learned yet, the window's supply is taken to come again.

    A snapshot that ends is far more often a short view than the end of the product. Without this,
    stock would be hoarded for a drought that never comes. No order is ever promised these.
    """
    window, calendar = problem.planning.window, problem.calendar
    last = calendar.period_of(last_receipt(problem)) - problem.first_period
    return [
        Lot(date.fromordinal(calendar.first_day(problem.first_period + again)), again, lot.quantity)
        for lot in outlook.lots
        if last < (again := lot.period + window) < outlook.periods
    ]

"""The exact program of Quante, Fleischmann and Meyr (equation 1 of the thesis).

It keeps one number for each receipt, so its work is the product of their sizes. Holding is
charged on all stock left at a period's end.
"""

from dataclasses import replace
from datetime import date
from itertools import groupby
from math import prod

import numpy as np

from decision_engine.models.stock.settings import StockSettings
from decision_engine.models.stock.state_values import StateValues, state_shape
from decision_engine.schema.plans import pack
from planners.laws import Floats
from planners.problem import Problem, Solution
from planners.stock.dp import leftover_values
from planners.stock.outlook import Lot, Outlook, check_size, window_of

_MOST_OPERATIONS = 2e9
_OPERATIONS_A_PASS = 3000  # what numpy's overhead is worth, however few the states
_CHANCE_A_STEP = 0.05
_NEGLIGIBLE = 1e-10


def solve(problem: Problem[StockSettings]) -> Solution | None:
    outlook = window_of(problem)
    if outlook is None:
        return None
    outlook = replace(outlook, lots=_one_lot_a_period(problem, outlook))
    rows = [lot.period for lot in outlook.lots]
    steps = [round(lot.quantity / outlook.step) for lot in outlook.lots]
    shapes = [state_shape(rows, steps, period) for period in range(outlook.periods)]
    check_size("sdp", "states", sum(map(prod, shapes)))
    survival = _survival(outlook, sum(steps))
    check_size("sdp", "operations", _operations(outlook, shapes, survival), _MOST_OPERATIONS)

    value = leftover_values(problem, np.arange(sum(steps) + 1, dtype=np.float64) * outlook.step)
    tables = []
    for period in reversed(range(outlook.periods)):
        if period + 1 in rows:  # that lot is still apart from the stock on hand
            value = value[np.add.outer(*map(np.arange, shapes[period][:2]))]
        on_hand = np.arange(len(value)).reshape(-1, *[1] * (value.ndim - 1)) * outlook.step
        value = value - outlook.holding_cost * on_hand
        value, table = _through_period(outlook, survival, period, value)
        tables.append((table - table.flat[0]).ravel())
    plan = StateValues(
        **outlook.lot_fields(),
        periods=outlook.periods,
        step=outlook.step,
        arrival_rows=rows,
        steps=steps,
        values=pack(np.concatenate(tables[::-1])),
    )
    summary = {
        "expected_profit": round(float(value.flat[-1]), 4) + 0.0,
        "supply": float(outlook.quantities.sum()),
    }
    return Solution(summary, plan)


def _one_lot_a_period(problem: Problem[StockSettings], outlook: Outlook) -> list[Lot]:
    return [
        Lot(
            date.fromordinal(problem.calendar.first_day(problem.first_period + period)),
            period,
            sum(lot.quantity for lot in lots),
        )
        for period, lots in groupby(outlook.lots, key=lambda lot: lot.period)
    ]


def _survival(outlook: Outlook, most: int) -> list[Floats]:
    """By segment: the chance that an order asks for at least 1, 2, ... steps."""
    laws = [segment.size.on_grid(outlook.step, most) for segment in outlook.segments]
    tails = [np.cumsum(law[::-1])[::-1][1:] for law in laws]
    return [tail[tail > _NEGLIGIBLE] for tail in tails]


def _steps(outlook: Outlook, period: int) -> int:
    """At most one order arrives in a step, and short steps approach Poisson arrivals."""
    orders = sum(float(segment.rates[period]) for segment in outlook.segments)
    return 1 if outlook.one_per_period else max(int(np.ceil(orders / _CHANCE_A_STEP)), 1)


def _operations(outlook: Outlook, shapes: list[tuple[int, ...]], survival: list[Floats]) -> float:
    passes = sum(
        len(tail) * len(segment.lead_time.values)
        for segment, tail in zip(outlook.segments, survival, strict=True)
    )
    return sum(
        _steps(outlook, period) * (passes + 1.0) * len(shape) * (prod(shape) + _OPERATIONS_A_PASS)
        for period, shape in enumerate(shapes)
    )


def _through_period(
    outlook: Outlook, survival: list[Floats], period: int, value: Floats
) -> tuple[Floats, Floats]:
    """The value at the period's start, and the one that its orders are to be judged by."""
    waits = np.array([0.0, *(lot.period - period for lot in outlook.lots if lot.period > period)])
    steps, table = _steps(outlook, period), value
    kinds = [
        (segment.rates[period] * chance / steps, tail, gains * outlook.step)
        for segment, tail in zip(outlook.segments, survival, strict=True)
        if segment.rates[period]
        for chance, gains in zip(
            segment.lead_time.chances,
            segment.profit_by_lead_time(waits, outlook.holding_cost).T,
            strict=True,
        )
    ]
    for step in range(steps):
        if step == steps // 2:
            table = value
        value = value + sum(chance * _gain(value, tail, gains) for chance, tail, gains in kinds)
    return value, table


def _gain(value: Floats, survival: Floats, gains: Floats) -> Floats:
    """What one order is expected to add in each state.

    The best use of d units is the best of d - 1, or one unit from some lot and then that.
    """
    before, expected = value, np.zeros_like(value)
    axes = [(slice(None),) * axis for axis in range(value.ndim)]
    for chance in survival.tolist():
        best = before.copy()
        for leading, gain in zip(axes, gains.tolist(), strict=True):
            more = best[(*leading, slice(1, None))]
            np.maximum(more, before[(*leading, slice(None, -1))] + gain, out=more)
        added = best - before
        if not added.any():
            break
        expected += chance * added
        before = best
    return expected

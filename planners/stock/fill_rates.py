"""Minimum fill rates in ``dp``: the smallest bonus on a class's margin that meets its minimum.

The bonus is the constraint's Lagrange multiplier. The plan's value is convex in it, and its slope
is the units that the class is expected to get.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from planners.laws import Floats
from planners.stock.line import Pass
from planners.stock.outlook import Outlook, check_size

_HALVINGS = 8
_ROUNDS = 3  # one class's bonus lowers the others' fill rates
MOST_CLASSES = 10
_CLOSE_ENOUGH = 0.005


class Met(NamedTuple):
    best: Pass
    bonuses: dict[str, float]
    summary: dict[str, Any]


def meet_fill_rates(
    outlook: Outlook,
    window: int,
    debts: dict[str, float],
    unbound: Pass,
    solve: Callable[[Floats], Pass],
) -> Met:
    """``solve`` takes a bonus for each segment, and ``unbound`` is its result with none."""
    segments = outlook.segments
    volumes = np.array([each.rates[:window].sum() * each.size.mean for each in segments])
    floors = volumes * [each.min_fill_rate for each in segments]
    names = sorted({each.name for each, floor in zip(segments, floors, strict=True) if floor})
    check_size("dp", "classes with a min_fill_rate", len(names), MOST_CLASSES, "use fewer")
    members = np.array([[each.name == name for each in segments] for name in names], dtype=float)
    members = members.reshape(len(names), len(segments))
    demand = members @ volumes
    needed = np.minimum(members @ floors + [debts.get(name, 0) for name in names], demand)
    # With this bonus a class outbids all others; more could only make them wait for nothing.
    most = 2 * max(1e-9, *(each.margin for each in segments))
    nudges = np.eye(len(names)) * most * 1e-6

    def sold(bonuses: Floats, index: int) -> float:
        low, high = (solve(each @ members).value[0] for each in (bonuses, bonuses + nudges[index]))
        return float(high - low) / float(nudges[index, index])

    enough = np.zeros(len(names))
    for _ in range(_ROUNDS if len(names) > 1 else 1):
        before = enough.copy()
        for index in range(len(names)):
            enough[index] = _least_bonus(sold, enough, index, float(needed[index]), most)
        if (before == enough).all():
            break

    # Sales can jump with the bonus. So stay just below, and let the engine add what is missing.
    bonuses = np.maximum(enough - most / 2**_HALVINGS, 0)
    sales = np.array([sold(enough, index) for index in range(len(names))])
    feasible = bool((sales >= needed - _CLOSE_ENOUGH * demand).all())
    sales = np.where(enough > 0, np.minimum(sales, needed), sales)
    best = solve(bonuses @ members) if bonuses.any() else unbound
    profit = min(float(best.value[0] - bonuses @ sales), float(unbound.value[0]))
    summary = {
        "expected_profit": round(profit, 4) + 0.0,
        "fill_rate_cost": round(float(unbound.value[0]) - profit, 4),
        "fill_rates": dict(zip(names, (np.round(sales / demand, 3) + 0.0).tolist(), strict=True)),
        "feasible": feasible,
    }
    return Met(best, dict(zip(names, bonuses.tolist(), strict=True)), summary)


def _least_bonus(
    sold: Callable[[Floats, int], float], bonuses: Floats, index: int, needed: float, most: float
) -> float:
    def is_enough(bonus: float) -> bool:
        trial = bonuses.copy()
        trial[index] = bonus
        return sold(trial, index) >= needed

    if is_enough(0):
        return 0.0
    low, high = 0.0, most
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    return high

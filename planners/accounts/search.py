"""The least multiplier whose policy reaches the target often enough.

The chance is a step function of the multiplier. The paper's fixed step stops at the first flat
stretch, and may then call a reachable target unreachable. This search brackets and bisects.
"""

from collections.abc import Callable
from math import sqrt
from typing import Any, NamedTuple

import numpy as np

from decision_engine.models.accounts.thresholds import CurvePoint

_HIGHEST = 1e6  # times all that can be earned: only the chance then counts
_SLACK = 1e-9
_NEARLY_THE_BEST = 1e-7


class Effort(NamedTuple):
    rungs: list[float]  # the multipliers tried first, as shares of all that can be earned
    bisections: int


THOROUGH = Effort(np.geomspace(2**-8, 2**6, 15).tolist(), 14)
BRIEF = Effort([2**-4, 2**-1, 2**2], 6)


def search(
    evaluate: Callable[[float], CurvePoint], target_chance: float, scale: float, effort: Effort
) -> tuple[CurvePoint, list[CurvePoint]]:
    """The chosen point, and the curve. Short of the target, the best reachable chance is chosen."""

    def point_at(multiplier: float) -> CurvePoint:
        return evaluate(float(f"{multiplier:.4g}"))

    curve = [point_at(0)]
    for share in (*effort.rungs, _HIGHEST):
        if curve[-1].target_chance < 1 - _SLACK:
            curve.append(point_at(share * scale))
    best = max(point.target_chance for point in curve)
    goal = target_chance - _SLACK if reaches(best, target_chance) else best - _NEARLY_THE_BEST
    first = next(index for index, point in enumerate(curve) if point.target_chance >= goal)
    low, high = curve[max(first - 1, 0)], curve[first]
    for _ in range(effort.bisections if first else 0):
        middle = point_at(sqrt(low.multiplier * high.multiplier) or high.multiplier / 4)
        if middle.multiplier in (low.multiplier, high.multiplier):
            break
        low, high = (low, middle) if middle.target_chance >= goal else (middle, high)
    return high, curve if high in curve else [*curve[:first], high, *curve[first:]]


def reaches(chance: float, target_chance: float) -> bool:
    return chance >= target_chance - _SLACK


def summary_of(chosen: CurvePoint, target_chance: float) -> dict[str, Any]:
    return {
        "expected_profit": round(chosen.expected_profit, 4) + 0.0,
        "target_chance": round(chosen.target_chance, 6) + 0.0,
        "feasible": reaches(chosen.target_chance, target_chance),
    }

"""Many prices or sizes in a few groups, and a freak among them."""

import numpy as np
from numpy.typing import NDArray

from planners.laws import Floats

_FINE_GROUPS = 48
_FREAK_FACTOR = 3


def without_freak(values: Floats) -> Floats:
    """Cut the largest of two or more values to three times the next. What came twice is real."""
    capped: Floats = np.minimum(values, _FREAK_FACTOR * np.partition(values, -2)[-2] or np.inf)
    return capped


def groups_of(values: Floats, weights: Floats, most: int, closest: float) -> NDArray[np.intp]:
    """Number each value by its group, lowest first. ``weights`` must be above 0.

    Neighbours merge where that adds least variance of the logarithm (Ward's method), until at
    most ``most`` are left and no two lie within the share ``closest`` of each other.
    """
    logs = np.log(values + 1e-3 * (values.sum() / len(values)) + 1e-12)
    distinct = np.array(sorted(set(logs.tolist())))  # quicker than ``unique`` for so few
    if len(distinct) > _FINE_GROUPS:
        bins = np.round((logs - distinct[0]) / (distinct[-1] - distinct[0]) * _FINE_GROUPS)
        _, places = np.unique(bins, return_inverse=True)
    else:
        places = distinct.searchsorted(logs)
    mass = np.bincount(places, weights)
    means = np.bincount(places, weights * logs) / mass
    starts = _merged(means.tolist(), mass.tolist(), most, closest)
    if len(starts) == len(mass):
        return places
    return np.array(starts[1:]).searchsorted(places, side="right")


def _merged(means: list[float], masses: list[float], most: int, closest: float) -> list[int]:
    """The first of the fine groups in each that is left."""
    starts = list(range(len(means)))

    def added_variance(left: int) -> float:
        return (means[left + 1] - means[left]) ** 2 / (1 / masses[left] + 1 / masses[left + 1])

    costs = [added_variance(left) for left in starts[:-1]]
    while True:
        if len(means) > most:
            left = costs.index(min(costs))
        elif close := [i for i in range(len(costs)) if means[i + 1] - means[i] < closest]:
            left = min(close, key=costs.__getitem__)
        else:
            return starts
        right_mass, right_mean = masses.pop(left + 1), means.pop(left + 1)
        masses[left] += right_mass
        means[left] += (right_mean - means[left]) * right_mass / masses[left]
        del starts[left + 1], costs[left]
        for pair in range(max(left - 1, 0), min(left + 1, len(costs))):
            costs[pair] = added_variance(pair)

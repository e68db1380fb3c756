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
    logs = np.log(values + 1e-3 * values.mean() + 1e-12)
    distinct, places = np.unique(logs, return_inverse=True)
    if len(distinct) > _FINE_GROUPS:
        bins = np.round((logs - distinct[0]) / (distinct[-1] - distinct[0]) * _FINE_GROUPS)
        _, places = np.unique(bins, return_inverse=True)
    mass = np.bincount(places, weights)
    means: list[float] = (np.bincount(places, weights * logs) / mass).tolist()
    masses: list[float] = mass.tolist()
    starts = list(range(len(means)))

    def added_variance(left: int) -> float:
        return (means[left + 1] - means[left]) ** 2 / (1 / masses[left] + 1 / masses[left + 1])

    while True:
        crowded = len(means) > most
        pairs = [i for i in range(len(means) - 1) if crowded or means[i + 1] - means[i] < closest]
        if not pairs:
            return np.searchsorted(starts, places, side="right") - 1
        left = min(pairs, key=added_variance)
        right_mass, right_mean = masses.pop(left + 1), means.pop(left + 1)
        masses[left] += right_mass
        means[left] += (right_mean - means[left]) * right_mass / masses[left]
        del starts[left + 1]

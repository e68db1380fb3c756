"""What a part's table means for those who will need the part."""

from typing import NamedTuple

import numpy as np

from planners.laws import Floats

_NEVER = 1e-9


class Prospect(NamedTuple):
    """By period and state of the part: its chance, and the next unit's price and wait."""

    chances: Floats
    bids: Floats
    waits: Floats  # in periods; infinite if there is none


class Costs(NamedTuple):
    """By use and period. All but the first are means over the states in which it is there."""

    there: Floats  # the chance that the part can be had within the order's patience
    bid: Floats
    spread: Floats  # the root of the mean square of the bid
    late: Floats  # periods past the order's slack


def certain(periods: int, wait: float) -> Prospect:
    return Prospect(np.ones((periods, 1)), np.zeros((periods, 1)), np.full((periods, 1), wait))


def lasting(prospect: Prospect, periods: int) -> Prospect:
    """Cut to so many periods, or with its last one repeated."""
    rows = np.minimum(np.arange(periods), len(prospect.chances) - 1)
    return Prospect(*(each[rows] for each in prospect))


def costs_of(prospect: Prospect, slack: Floats, patience: Floats) -> Costs:
    chances, bids, waits = prospect
    free, longest = _whole(slack), _whole(patience)
    width = int(longest.max(initial=0)) + 2
    waits = np.minimum(np.ceil(waits), width - 1)
    bins = (np.arange(len(chances))[:, None] * width + waits).astype(int).ravel()

    def up_to_each_wait(values: Floats) -> Floats:
        sums = np.bincount(bins, (chances * values).ravel(), len(chances) * width)
        return sums.reshape(-1, width).T.cumsum(axis=0, dtype=float)

    chance, waited = up_to_each_wait(np.ones(1)), up_to_each_wait(waits)
    there, free = chance[longest], np.minimum(free, longest)
    late = waited[longest] - waited[free] - slack[:, None] * (there - chance[free])
    given = np.maximum(there, _NEVER)
    squares = up_to_each_wait(np.maximum(bids, 0) ** 2)[longest]
    return Costs(
        there.clip(0, 1),
        up_to_each_wait(bids)[longest] / given,
        np.sqrt(np.maximum(squares, 0) / given),
        np.maximum(late, 0) / given,
    )


def _whole(periods: Floats) -> np.typing.NDArray[np.intp]:
    return (periods + 1e-9).astype(np.intp)

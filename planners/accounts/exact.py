"""The dynamic programme over the set of accounts yet to order (equation 16).

    V(c, U) = mean over i in U of E max(V(c, U - i), margin_i * X_i + V(c - X_i, U - i))

Sets of one size form a layer, and a layer needs only the one before it.
"""

from collections import deque
from collections.abc import Iterator
from itertools import accumulate
from math import comb
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from decision_engine.models.accounts.thresholds import CurvePoint, SetTable, sets_within
from decision_engine.schema.plans import pack
from planners.accounts.season import Grid, Season, before_order, sizes_on
from planners.laws import Floats

_MOST_WORK = 1.5e9  # sets x accounts x sizes x cells in one pass
_MOST_CELLS = 2000
_FEWEST_CELLS = 24
_CHUNK = 16_384  # numbers worked on at once, so that they stay in the processor's cache


class Layer(NamedTuple):
    gone: NDArray[np.intp]  # the accounts that have ordered, as bit masks
    figures: Floats  # worth and the chance of a miss, by free cells and set


def work_of(season: Season, grid: Grid) -> float:
    sizes = sum(len(sizes_on(each, grid)) + 1 for each in season.buyers)
    return 2.0 ** (len(season.buyers) - 1) * sizes * grid.cells


def finest_grid(season: Season, most_cells: int = _MOST_CELLS) -> Grid:
    """A cell for each step, unless a pass would then take too long."""
    grid = season.grid(min(most_cells, _MOST_CELLS))
    while grid.cells > _FEWEST_CELLS and work_of(season, grid) > _MOST_WORK:
        grid = season.grid(int(grid.cells * 0.9))
    return grid


def layers(
    season: Season, grid: Grid, multiplier: float, *, takes_all: bool = False
) -> Iterator[Layer]:
    """From all accounts having ordered back to none."""
    count = len(season.buyers)
    members = np.bitwise_count(np.arange(1 << count))
    sizes = [sizes_on(each, grid) for each in season.buyers]
    width = max(_CHUNK // grid.cells, 1)
    later = Layer(np.flatnonzero(members == count), season.closing(grid, multiplier))
    yield later
    for waiting in range(1, count + 1):
        gone = np.flatnonzero(members == count - waiting)
        # Sets come first while summing, so that each is one block of memory.
        sums = np.zeros((len(gone), 2, grid.cells + 1))
        for index, buyer in enumerate(season.buyers):
            cases = np.flatnonzero(gone & (1 << index) == 0)
            sources = later.gone.searchsorted(gone[cases] | 1 << index)
            for first in range(0, len(cases), width):
                part = slice(first, first + width)
                after = np.ascontiguousarray(later.figures[:, :, sources[part]])
                before = before_order(
                    after, sizes[index], buyer.margin * grid.cell, takes_all=takes_all
                )
                sums[cases[part]] += before.transpose(2, 0, 1)
        sums /= waiting
        later = Layer(gone, sums.transpose(1, 2, 0))
        yield later


def opening(season: Season, grid: Grid, multiplier: float, *, takes_all: bool = False) -> Floats:
    """Expected profit (equation 25) and the chance of the target, by free cells."""
    [first] = deque(layers(season, grid, multiplier, takes_all=takes_all), maxlen=1)
    worth, miss = first.figures[:, :, 0]
    return np.stack([worth + multiplier * miss, 1 - miss])


def evaluate(
    season: Season, grid: Grid, multiplier: float, *, takes_all: bool = False
) -> CurvePoint:
    figures = opening(season, grid, multiplier, takes_all=takes_all)
    profit, chance = figures[:, min(season.steps, grid.cells)].tolist()
    return CurvePoint(multiplier=multiplier, expected_profit=profit, target_chance=chance)


def set_table(season: Season, grid: Grid, multiplier: float, most_numbers: int) -> SetTable:
    """The worth of as many of the first layers as fit in ``most_numbers``."""
    count = len(season.buyers)
    rows = accumulate(comb(count, gone) for gone in range(count + 1))
    depth = sum(each * (grid.cells + 1) <= most_numbers for each in rows) - 1
    masks = sets_within(count, depth)
    worth = np.empty((len(masks), grid.cells + 1))
    for waiting, layer in enumerate(layers(season, grid, multiplier)):
        if count - waiting <= depth:
            worth[masks.searchsorted(layer.gone)] = layer.figures[0].T
    return SetTable(depth=depth, cell=grid.cell, worth=pack(worth))

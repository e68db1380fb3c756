"""What the approximation earns, by simulation.

Live, the last accounts of a cycle are decided exactly, and they settle whether the target is met.
So each sampled season ends in the exact programme too. It does so for fewer accounts than a live
one, to save time, which errs on the safe side.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from decision_engine.models.accounts.thresholds import CurvePoint, DemandTable
from planners.accounts import exact
from planners.accounts.season import Season
from planners.laws import Floats

_ENDINGS = 24
_RUNS_AN_ENDING = 200
_ENDING_CELLS = 150


class Draws(NamedTuple):
    endings: list[list[int]]  # the accounts that order last
    buyers: NDArray[np.intp]  # the others, by place in the order of arrival, ending and run
    sizes: Floats


def draw(season: Season, last: int = 9, endings: int = _ENDINGS) -> Draws:
    random, count = np.random.default_rng(0), len(season.buyers)
    # Windows on one ring, so that all accounts come last about equally often.
    ring = random.permutation(count)
    lasts = [np.roll(ring, index * count // endings)[:last].tolist() for index in range(endings)]
    times = random.random((count, endings, _RUNS_AN_ENDING))
    for index, ending in enumerate(lasts):
        times[ending, index] += 1
    buyers = np.argsort(times, axis=0)[: count - last]
    sizes = np.stack([each.size.sample(random, times.shape[1:]) for each in season.buyers])
    return Draws(lasts, buyers, np.take_along_axis(sizes, buyers, axis=0))


def estimate(
    season: Season, draws: Draws, table: DemandTable | None, multiplier: float
) -> CurvePoint:
    """With no ``table``, every order that fits is taken."""
    margins = np.array([each.margin for each in season.buyers])
    means = np.array([each.size.mean for each in season.buyers])
    free, earned = np.full(draws.sizes.shape[1:], season.capacity), 0.0
    expected = np.full(free.shape, means.sum())
    for buyers, sizes in zip(draws.buyers, draws.sizes, strict=True):
        rewards, taken = margins[buyers] * sizes, sizes <= free + 1e-9 * season.step
        expected -= means[buyers]
        if table:
            before, after = table.at(expected, np.stack([free, free - sizes]))
            taken &= rewards >= before - after - 1e-7 * season.scale
        free -= sizes * taken
        earned += float(np.mean(rewards * taken))
    ends = [
        _ending(season, ending, left, multiplier, takes_all=table is None)
        for ending, left in zip(draws.endings, free, strict=True)
    ]
    profit, chance = np.mean(ends, axis=0).tolist()
    return CurvePoint(multiplier=multiplier, expected_profit=earned + profit, target_chance=chance)


def _ending(
    season: Season, ending: list[int], free: Floats, multiplier: float, *, takes_all: bool
) -> list[float]:
    buyers = tuple(season.buyers[index] for index in ending)
    rest = replace(season, buyers=buyers, steps=int(free.max() / season.step + 1e-9))
    grid = rest.grid(_ENDING_CELLS)
    figures = exact.opening(rest, grid, multiplier, takes_all=takes_all)
    return [np.interp(free / grid.cell, np.arange(len(row)), row).mean() for row in figures]

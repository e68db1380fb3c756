"""Running a study's scenarios, and comparing the policies on their common paths."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from benchmarks.thesis.scenarios import Scenario
from benchmarks.thesis.simulator import Simulator, hindsight
from benchmarks.thesis.tables import HINDSIGHT, Table
from planners.laws import Floats

_Z_95 = 1.96


class Played(NamedTuple):
    outcomes: dict[str, Floats]  # by row: profit, backlog and lost sales on each path
    expected: dict[str, float]  # by row: the first plan's expected profit, where it states one


class Estimate(NamedTuple):
    """In percent. ``margin`` is half the gap's 95% confidence interval."""

    gap: float
    margin: float
    backlog: float
    lost: float
    runs: int


def play(scenario: Scenario, tables: Sequence[Table], path_count: int) -> Played:
    paths = scenario.paths(path_count)
    played = Played({HINDSIGHT: np.array(hindsight(scenario, paths))}, {})
    for row in (row for table in tables for row in table.rows):
        simulator, count = Simulator(scenario, row.contender), max(round(row.share * path_count), 2)
        played.outcomes[row.name] = np.array([simulator.play(path) for path in paths[:count]])
        summary = simulator.solution(0, list(scenario.supply)).summary
        if "expected_profit" in summary:
            played.expected[row.name] = summary["expected_profit"]
    return played


def gap_of(profits: Floats, best: Floats) -> tuple[float, float]:
    """The gap of mean profit and its margin, from profits by scenario and common path."""
    gap = 1 - profits.sum() / best.sum()
    residuals = (1 - gap) * best - profits
    variance = residuals.var(axis=1, ddof=1).sum() * profits.shape[1]
    return 100 * float(gap), 100 * _Z_95 * float(np.sqrt(variance) / best.sum())


def estimate(results: Sequence[Played], name: str, yardstick: str) -> Estimate:
    own = np.array([each.outcomes[name] for each in results])
    best = np.array([each.outcomes[yardstick][: own.shape[1], 0] for each in results])
    backlog, lost = 100 * own[..., 1:].mean(axis=(0, 1))
    return Estimate(*gap_of(own[..., 0], best), backlog, lost, best.size)


def largest_shortfall(results: Sequence[Played]) -> float:
    """How far the exact expected profit of ``dp`` falls below that of ``sdp``, in percent."""
    return max(100 * (1 - each.expected["dp"] / each.expected["sdp"]) for each in results)

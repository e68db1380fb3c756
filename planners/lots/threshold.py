"""The exact cost of the (x, T) rule (equations 7 to 11), and the best pair.

What is due only grows between two lots, and how it grows does not depend on x. One pass for each
T therefore costs every x at once, and the search can be exhaustive where the paper's is local.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from planners.laws import Floats
from planners.lots.shop import Shop
from planners.problem import PlanningError

_FIRST_REACH = 64
_LARGEST_THRESHOLD = 100_000


class Pair(NamedTuple):
    threshold: int  # x
    periods: int  # T
    cost: float  # g(x, T)
    cycle: float  # the mean number of periods between lots


def best_pair(shop: Shop) -> Pair:
    reach = _FIRST_REACH
    while True:
        costs, cycles = map(np.array, zip(*pair_costs(shop, reach), strict=True))
        is_best = costs <= costs.min() * (1 + 1e-10) + 1e-12 * shop.costs.late
        row, column = np.argwhere(is_best)[0].tolist()
        pair = Pair(column + 1, row + 1, float(costs[row, column]), float(cycles[row, column]))
        bound = int(pair.cost / shop.costs.late) + 1  # property 5.1
        if bound <= reach:
            return pair
        if reach == _LARGEST_THRESHOLD:
            raise PlanningError(
                f"a lot would gather over {reach:,} units of {shop.unit:g}; raise unit_size, or "
                "check setup_cost and late_cost"
            )
        reach = min(bound, 8 * reach, _LARGEST_THRESHOLD)


def pair_costs(shop: Shop, reach: int) -> Iterator[tuple[Floats, Floats]]:
    """For each T from 1: the average cost and the mean cycle, for x from 1 to ``reach``."""
    costs, units = shop.costs, np.arange(reach)
    steady = _visits(shop.total_demand(slice(None)), reach)
    due = np.eye(1, reach)[0]  # the chances of what is due, if no lot has come since the last
    growth = np.ones(1)
    early_visits = np.zeros(reach)
    lot_chances: list[Floats] = []  # that the next lot comes 1, 2, ... periods after the last
    for periods, demand in enumerate(shop.demands, 1):
        # The last lot took the known orders of T periods; after those, all classes add to r1.
        visits = early_visits + _add(due, steady)
        cycle = np.cumsum(visits)
        cost = costs.of_lot(costs.expected, periods) + costs.late * np.cumsum(units * visits)
        for since, chance in enumerate(lot_chances, 1):
            made_before = costs.of_lot(costs.expected[since:], periods - since) - costs.setup
            cost -= chance * made_before
        yield cost / cycle, cycle

        growth = np.convolve(growth, demand)[:reach]
        early_visits += due
        before, due = due, _add(due, growth)
        lot_chances.append(np.cumsum(before - due))


def _visits(growth: Floats, reach: int) -> Floats:
    """The mean number of periods for which a running total of such draws stands at 0, 1, ..."""
    moves = growth[:0:-1]
    chance_of_moving = moves.sum()
    padded = np.zeros(len(moves) + reach)
    padded[len(moves)] = 1 / chance_of_moving
    for total in range(1, reach):
        padded[len(moves) + total] = padded[total : total + len(moves)] @ moves / chance_of_moving
    return padded[len(moves) :]


def _add(first: Floats, second: Floats) -> Floats:
    """The convolution, as far as ``first`` reaches."""
    size = 1 << (len(first) + len(second)).bit_length()
    return np.fft.irfft(np.fft.rfft(first, size) * np.fft.rfft(second, size), size)[: len(first)]

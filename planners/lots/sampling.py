"""A rule's average cost by simulation, where the book has too many states to list."""

from typing import NamedTuple

import numpy as np

from decision_engine.models.lots.shapes import LotRule
from planners.lots.shop import Shop

_RUNS = 400
_CYCLES = 200
_PERIODS = (600, 10_000)


class Estimate(NamedTuple):
    cost: float
    error: float  # the standard error


def sampled_cost(shop: Shop, rule: LotRule, cycle: float) -> Estimate:
    """Many seeded runs side by side. ``cycle`` is roughly the number of periods between lots."""
    costs, random = shop.costs, np.random.default_rng(0)
    # Fading in and out removes the bias of starting empty and of stopping within a cycle.
    weights = np.hanning(int(np.clip(_CYCLES * cycle, *_PERIODS)))
    ahead = np.arange(costs.horizon)[:, None]
    ordering = [(row, np.cumsum(each)[:-1]) for row, each in enumerate(shop.demands) if each[0] < 1]
    book, totals = np.zeros((costs.horizon, _RUNS)), np.zeros(_RUNS)
    for period, weight in enumerate(weights / weights.sum()):
        for row, cumulative in ordering:
            book[row] += np.searchsorted(cumulative, random.random(_RUNS), side="right")
        actions = rule.act(list(book), period)
        made = book * (ahead < actions)
        of_lot = costs.setup + costs.holding * (ahead * made).sum(axis=0)
        totals += weight * np.where(actions, of_lot, costs.late * book[0])
        left = book - made
        book = np.vstack([left[1:], np.zeros(_RUNS)])
        book[0] += left[0]
    return Estimate(float(totals.mean()), float(totals.std(ddof=1) / np.sqrt(_RUNS)))

"""A pool of capacity: its ``dp`` on its own orders and the products', and that run forward."""

from dataclasses import replace

import numpy as np

from decision_engine.models.capacity.settings import CapacityClass, CapacitySettings
from planners.capacity import dp
from planners.capacity.lead_times import lead_times_of
from planners.capacity.outlook import Stream, capacity_of, streams_of, under_quotas
from planners.capacity.recursion import Shop
from planners.laws import Floats
from planners.network.demand import Source, sold_directly
from planners.network.prospects import Prospect
from planners.network.recipes import Recipe
from planners.problem import Problem, Solution
from planners.stock.outlook import Segment

_NO_SERVICE_LEVEL = CapacityClass.model_construct()
_SHARES = (np.arange(10) + 0.5) / 10
_TIE = 1e-9


class CapacityPart:
    def __init__(self, problem: Problem[CapacitySettings], recipes: list[Recipe]) -> None:
        self.problem, window = problem, problem.planning.window
        self._own = under_quotas(problem, streams_of(problem, dp.periods_ahead(problem)))
        self._lead_times = lead_times_of(sold_directly(problem), self._own)
        cost = float(problem.settings.unit_cost)
        segments = [
            Segment(c.name, c.margin + cost, c.margin, 0.0, c.size, c.rates[: 2 * window])
            for c in self._own
        ]
        self.source = Source(problem.state.resource, recipes, segments)
        self.supply = float(capacity_of(problem, window)[0].sum())

    def prospect(self, tiers: list[Segment], *, is_priced: bool) -> Prospect:
        shop = self._posed(tiers).shop
        worth = shop.recurse()[: 2 * self.problem.planning.window]
        return _run_forward(shop, worth * is_priced)

    def solve(self, tiers: list[Segment]) -> Solution | None:
        return dp.plan_for(self.problem, self._posed(tiers)) if tiers or self._own else None

    def _posed(self, tiers: list[Segment]) -> dp.Posed:
        periods, lead_times = dp.periods_ahead(self.problem), dict(self._lead_times)
        streams = list(self._own)
        for tier in tiers:
            law = tier.lead_time
            places = np.searchsorted(law.chances.cumsum(), _SHARES)
            lead_times[tier.name] = law.values[places].round().astype(int).tolist()
            rates = _going_on(tier.rates, periods)
            stream = Stream(tier.name, _NO_SERVICE_LEVEL, tier.margin, tier.size, rates)
            shift = None if tier.shift is None else _going_on(tier.shift, periods)
            streams.append(replace(stream, late_cost=tier.late_cost, shift=shift))
        return dp.pose(self.problem, streams, lead_times)


def _going_on(by_period: Floats, periods: int) -> Floats:
    """With the last seven periods repeated, which keeps the weekdays."""
    return np.concatenate([by_period, np.resize(by_period[-7:], periods - len(by_period))])


def _run_forward(shop: Shop, worth: Floats) -> Prospect:
    """The chances of each free quantity, in the middle of each period."""
    levels, orders = shop.levels, shop.orders
    asked = orders.rates.sum(axis=0) + _TIE
    usual = float(np.average(orders.sizes, weights=asked))
    now = _Landing(levels, shop.free[: shop.lead_time + 1].sum(keepdims=True)).of(np.ones(1))
    chances, bids, waits = np.empty((3, *worth.shape))
    for period, row in enumerate(worth):
        half = shop.half(period)
        taken = half.chances * (half.rewards + np.interp(half.left, levels, row) - row >= -_TIE)
        staying, landing = 1 - taken.sum(axis=0), _Landing(levels, half.left)
        for _ in range(half.steps):
            now = now * staying + landing.of(taken * now)
        chances[period] = now
        for _ in range(half.steps):
            now = now * staying + landing.of(taken * now)
        now = _Landing(levels, shop.overnight(period)).of(now)
        bids[period] = (row - np.interp(levels - usual, levels, row)) / usual
        waits[period] = np.where(levels >= usual - _TIE, shop.waits(period, levels - usual), np.inf)
    return Prospect(chances, bids, waits)


class _Landing:
    """Shares the chance of each of some free quantities between the two levels around it."""

    def __init__(self, levels: Floats, quantities: Floats) -> None:
        self._count = len(levels)
        places = np.interp(quantities.ravel(), levels, np.arange(self._count))
        self._below = np.minimum(places.astype(int), self._count - 2)
        self._upper_share = places - self._below

    def of(self, chances: Floats) -> Floats:
        upper = chances.ravel() * self._upper_share
        lower = np.bincount(self._below, chances.ravel() - upper, self._count)
        return (lower + np.bincount(self._below + 1, upper, self._count)).astype(float)

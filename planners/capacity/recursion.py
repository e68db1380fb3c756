"""The recursion of ``dp``: dynamic programming over one number, the capacity still free.

Let F be what is free within the longest lead time, L periods:

    V(F) = E max(V(F), reward + V(F - size))        for each chance of an order that fits
    V_t(F) = V_t+1(min(F, capacity of t+1..t+L) + free capacity of t+L+1)        at a period's end

The minimum is the capacity that perishes for want of work. With one lead time this is exact.
With several, an order fits if enough of F lies before its place in the line of work.
Orders for products can also wait past that place, for as long as their margin covers the lateness.
"""

from math import ceil
from typing import NamedTuple

import numpy as np

from planners.capacity.outlook import Stream
from planners.laws import Distribution, Floats

_MOST_LEVELS = 220
_MOST_SIZES = 10  # of one class
_MOST_ORDER_KINDS = 240
_STEPS_AN_ORDER = 3
_MOST_STEPS = 48


class Orders(NamedTuple):
    """Every kind of order: a stream and a size."""

    sizes: Floats
    rewards: Floats  # by period and kind
    rates: Floats  # likewise
    places: Floats  # by kind and quantile, in periods
    late_costs: Floats  # of an order, for a period
    patience: Floats  # periods that it can wait


def orders_of(
    streams: list[Stream], places: Floats, patience: Floats, bonuses: dict[str, float], periods: int
) -> Orders:
    most_sizes = max(min(_MOST_SIZES, _MOST_ORDER_KINDS // len(streams)), 2)
    laws = [_thinned(each.size, most_sizes) for each in streams]
    owners = np.repeat(np.arange(len(streams)), [len(law.values) for law in laws])
    sizes = np.concatenate([law.values for law in laws])
    chances = np.concatenate([law.chances for law in laws])
    margins = np.tile([each.margin + bonuses.get(each.name, 0.0) for each in streams], (periods, 1))
    for index, each in enumerate(streams):
        if each.shift is not None:
            margins[:, index] += each.shift[:periods]
    rates = np.stack([each.rates[:periods] for each in streams], axis=1)
    late_costs = np.array([each.late_cost or 0.0 for each in streams])
    return Orders(
        sizes,
        sizes * margins[:, owners],
        rates[:, owners] * chances,
        places[owners],
        sizes * late_costs[owners],
        patience[owners],
    )


def _thinned(law: Distribution, most: int) -> Distribution:
    """Neighbouring sizes pooled at their mean, in groups of about equal weight."""
    if len(law.values) <= most:
        return law
    weights = law.chances * (law.values + law.mean) / (2 * law.mean)
    _, groups = np.unique(
        ((weights.cumsum() - weights / 2) * most).astype(int), return_inverse=True
    )
    chances = np.bincount(groups, law.chances).astype(float)
    return Distribution(np.bincount(groups, law.chances * law.values) / chances, chances)


def levels_of(capacity: Floats, lead_time: int, orders: Orders, step: float) -> Floats:
    """The free quantities to solve for. They lie closest where little is free, if none can wait."""
    largest = np.convolve(capacity, np.ones(lead_time + 1)).max()
    # A due date beyond the lead time may find more free than that.
    steps = ceil((largest + orders.sizes.max()) / step)
    even = np.linspace(0, 1, min(steps + 1, _MOST_LEVELS))
    power = 1 if orders.patience.any() else 2
    spread = even * (len(even) - 1) + even**power * (steps + 1 - len(even))
    levels: Floats = np.round(spread) * step
    return levels


class Half(NamedTuple):
    """Half a period, in steps with at most one order. The arrays are by kind and level."""

    steps: int
    left: Floats
    rewards: Floats
    chances: Floats

    def back(self, levels: Floats, worth: Floats) -> Floats:
        for _ in range(self.steps):
            gains = np.maximum(self.rewards + np.interp(self.left, levels, worth) - worth, 0)
            worth = worth + (self.chances * gains).sum(axis=0)
        return worth


class Shop:
    """``free`` and ``booked`` are by period."""

    def __init__(
        self, orders: Orders, levels: Floats, lead_time: int, free: Floats, booked: Floats
    ) -> None:
        self.orders, self.levels, self.lead_time, self.free = orders, levels, lead_time, free
        self._through = np.concatenate([[0], np.cumsum(free + booked)])

    def recurse(self) -> Floats:
        """Worth in the middle of each period, by free quantity."""
        levels, periods = self.levels, len(self.orders.rates)
        worth, rows = np.zeros(len(levels)), np.zeros((periods, len(levels)))
        for period in reversed(range(periods)):
            worth = np.interp(self.overnight(period), levels, worth)
            half = self.half(period)
            rows[period] = half.back(levels, worth - worth[0])
            worth = half.back(levels, rows[period])
        return rows

    def overnight(self, period: int) -> Floats:
        """What each level has become when the next period starts."""
        entering, through = period + self.lead_time + 1, self._through
        surviving = np.minimum(self.levels, through[entering] - through[period + 1])
        after: Floats = surviving + self.free[entering]
        return after

    def waits(self, period: int, left: Floats) -> Floats:
        """Periods until an order's work is done, if it leaves so much free."""
        through = self._through[period + 1 : period + self.lead_time + 2]
        waits: Floats = np.searchsorted(through, through[-1] - left - 1e-6 * self.levels[1]) * 1.0
        return waits

    def half(self, period: int) -> Half:
        orders, levels, through = self.orders, self.levels, self._through
        rates = orders.rates[period] / 2
        expected = float(rates.sum())
        steps = min(ceil(expected * _STEPS_AN_ORDER), _MOST_STEPS)
        # Very many orders are taken as fewer and larger ones.
        batch = max(2 * expected / max(steps, 1), 1.0)
        left = levels - batch * orders.sizes[:, None]
        rewards = batch * orders.rewards[period, :, None]
        last_places = np.minimum(orders.places + orders.patience[:, None], self.lead_time)
        in_reach = np.interp(period + last_places + 1, np.arange(len(through)), through)
        too_late = through[period + self.lead_time + 1] - in_reach
        fits = left >= too_late.T[:, :, None] - 1e-6 * levels[1]
        if orders.late_costs.any():
            late = np.maximum(self.waits(period, left) - orders.places.T[:, :, None], 0)
            mean_late = (late * fits).sum(axis=0) / np.maximum(fits.sum(axis=0), 1)
            rewards = rewards - batch * orders.late_costs[:, None] * mean_late
        chances = fits.mean(axis=0) * (rates / (max(steps, 1) * batch))[:, None]
        return Half(steps, left, rewards, chances)

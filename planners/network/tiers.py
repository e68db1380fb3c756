"""The products' orders as one part sees them, pooled into a few tiers by what they can pay."""

from typing import NamedTuple

import numpy as np

from planners.fitting.grouping import groups_of
from planners.laws import Distribution, Floats
from planners.network.web import Indices, Web
from planners.stock.binning import binned
from planners.stock.outlook import Segment

_MOST_SIZES = 48
_MOST_LEAD_TIMES = 8
_SAME_GAIN = 0.01
_NEGLIGIBLE = 1e-9  # orders


class Asks(NamedTuple):
    """By use, for one unit of its part."""

    rates: Floats  # of orders, by period
    gains: Floats  # by period
    late_costs: Floats

    def of(self, uses: Indices) -> "Asks":
        return Asks(*(each[uses] for each in self))


class _Mixture:
    """Of several laws, by weights that change."""

    def __init__(self, laws: list[tuple[Floats, Floats]]) -> None:
        values = np.concatenate([np.zeros(0), *(each for each, _ in laws)])
        self._values, self._places = np.unique(values.round(9), return_inverse=True)
        self._chances = np.concatenate([np.zeros(0), *(each for _, each in laws)])
        self._owners = np.repeat(np.arange(len(laws)), [len(each) for each, _ in laws])

    def by(self, weights: Floats) -> Distribution:
        mass = np.bincount(self._places, self._chances * weights[self._owners])
        return Distribution(self._values[mass > 0], mass[mass > 0] / mass.sum())


class Tiers:
    def __init__(self, web: Web, part: int, most: int) -> None:
        uses = web.uses_of[part]
        self.uses = uses = uses[~web.is_direct[web.use_stream[uses]]]
        self._most = most
        segments = [web.segments[stream] for stream in web.use_stream[uses]]
        sizes, leads = [], []
        for use, each in zip(uses, segments, strict=True):
            size, takes = binned(each.size, _MOST_SIZES), web.takes[web.offer_of[use]]
            sizes.append((size.values * web.usage[use], size.chances))
            lead = np.maximum(each.lead_time.values, takes) - web.ahead[use]
            leads.append((lead, each.lead_time.chances))
        self._sizes, self._leads = _Mixture(sizes), _Mixture(leads)
        self._mean_sizes = web.usage[uses] * [each.size.mean for each in segments]

    def segments(self, asks: Asks) -> list[Segment]:
        """``asks`` are those of ``self.uses``."""
        orders = asks.rates.sum(axis=1)
        if not (live := np.flatnonzero(orders > _NEGLIGIBLE)).size:
            return []
        volumes = orders * self._mean_sizes
        usual = (asks.gains * asks.rates).sum(axis=1)[live] / orders[live]
        tiers = groups_of(np.maximum(usual, 0), volumes[live], self._most, _SAME_GAIN)
        segments = []
        for number, tier in enumerate(range(tiers.max(), -1, -1), 1):
            is_member = np.bincount(live[tiers == tier], minlength=len(orders))
            weights = is_member * self._mean_sizes
            units, size = weights @ asks.rates, self._sizes.by(is_member * orders)
            earned = weights @ (asks.rates * asks.gains)
            margin = float(earned.sum() / units.sum())
            shift = np.divide(earned - margin * units, units, np.zeros(len(units)), where=units > 0)
            late_cost = float(np.average(asks.late_costs, weights=is_member * volumes))
            lead_time = binned(self._leads.by(is_member * volumes), _MOST_LEAD_TIMES)
            name, rates = f" products {number}", units / size.mean
            segments.append(
                Segment(name, margin, margin, late_cost, size, rates, lead_time, shift=shift)
            )
        return segments

"""A network's demand as arrays.

A *stream* is one class of one member's orders. It has an *offer* for each of its recipes, and an
offer has a *use* for each of its parts. Offers stand together by stream, and uses by offer.
"""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from planners.laws import Floats
from planners.network.demand import Source
from planners.stock.outlook import check_size

Indices: TypeAlias = NDArray[np.intp]

_MOST_NUMBERS = 12_000_000


class Web:
    def __init__(
        self, sources: Sequence[Source], parts: Sequence[str], window: int, days_a_period: int
    ) -> None:
        self.sources, self.window, self.periods = sources, window, 2 * window
        streams = [
            (index, segment)
            for index, source in enumerate(sources)
            for segment in source.segments
            if segment.rates.any() and segment.size.mean
        ]
        self.segments = [segment for _, segment in streams]
        self.source_of = np.array([index for index, _ in streams], np.intp)
        self.rates = np.reshape([each.rates for each in self.segments], (-1, self.periods))
        self.volumes = self.rates * np.array([each.size.mean for each in self.segments])[:, None]

        recipes = [sources[index].recipes for index in self.source_of]
        self.recipes = [recipe for each in recipes for recipe in each]
        self.stream_of, self.first_offers = _grouped([len(each) for each in recipes])
        counts = [len(each.needs) for each in self.recipes]
        fix = "shorten planning.window, or give the products fewer classes or ways"
        what = "periods × classes × parts used"  # noqa: RUF001
        check_size("dp", what, sum(counts) * self.periods, _MOST_NUMBERS, fix)
        self.offer_of, self.first_uses = _grouped(counts)

        place = {name: index for index, name in enumerate(parts)}
        needs = [item for each in self.recipes for item in each.needs.items()]
        self.part_of = np.array([place[name] for name, _ in needs], np.intp)
        self.usage = np.array([need.quantity for _, need in needs])
        self.uses_of = np.split(
            np.argsort(self.part_of, kind="stable"),
            np.bincount(self.part_of, minlength=len(parts)).cumsum()[:-1],
        )
        self.use_stream = self.stream_of[self.offer_of]
        self.is_direct = np.array([each.is_direct for each in sources])[self.source_of]
        self.is_learned = np.array([s.learned_from is not None for s in sources])[self.source_of]

        # In periods: how long an offer takes, and how long before the delivery a part is needed.
        self.takes = np.array([each.days for each in self.recipes]) / days_a_period
        self.ahead = np.array([need.days for _, need in needs]) / days_a_period
        self._price_the_time()

    def _price_the_time(self) -> None:
        segments = [self.segments[stream] for stream in self.stream_of]
        late = np.array(
            [
                np.maximum(takes - each.lead_time.values, 0) @ each.lead_time.chances
                for each, takes in zip(segments, self.takes, strict=True)
            ]
        )
        self.late_costs = np.array([each.late_cost for each in segments])
        prices = np.array([each.unit_price for each in segments])
        # By offer, less the lateness that its own days cause.
        self.margins = prices - [each.cost for each in self.recipes] - self.late_costs * late
        delivery = np.array([each.lead_time.mean for each in segments]) + late
        can_wait = np.maximum(self.margins, 0) / np.maximum(self.late_costs, 1e-12)
        # By use: the periods that its part may take for nothing, and at all.
        self.slack = np.maximum(delivery[self.offer_of] - self.ahead, 0)
        self.patience = np.minimum(self.slack + can_wait[self.offer_of], self.periods)

    def by_offer(self, of_uses: Floats, how: np.ufunc = np.add) -> Floats:
        return np.asarray(how.reduceat(of_uses, self.first_uses))

    def by_stream(self, of_offers: Floats, how: np.ufunc = np.add) -> Floats:
        return np.asarray(how.reduceat(of_offers, self.first_offers))

    def by_part(self, of_uses: Floats) -> Floats:
        return np.bincount(self.part_of, of_uses, len(self.uses_of)).astype(float)


def _grouped(counts: list[int]) -> tuple[Indices, Indices]:
    """Each member's group, and each group's first member."""
    sizes = np.array(counts, np.intp)
    return np.repeat(np.arange(len(sizes)), sizes), sizes.cumsum() - sizes

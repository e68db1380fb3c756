"""Pricing the parts in turn, until their prices fit each other."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from planners.laws import Floats
from planners.network.capacity_part import CapacityPart
from planners.network.fluid import start_of
from planners.network.market import Market
from planners.network.prospects import Costs, Prospect, certain, costs_of, lasting
from planners.network.stock_part import StockPart
from planners.network.tiers import Asks, Tiers
from planners.network.web import Web
from planners.stock.caution import Seen
from planners.stock.outlook import Segment

Part: TypeAlias = StockPart | CapacityPart

_SMALL = 20  # parts; a network of no more gets more rounds and tiers
_ROUNDS, _ROUNDS_IF_SMALL = 3, 8
_TIERS, _TIERS_IF_SMALL = 6, 12
_STEP = 0.6  # of the way from the old costs to the new
_SETTLED = 0.002  # of a margin
_AS_TIGHT = 0.9


class Rounds:
    """A part that is None is taken to be ample, and one with no supply picture to be missing."""

    def __init__(self, web: Web, parts: Sequence[Part | None]) -> None:
        self.web, self._parts = web, parts
        self._is_small = len(parts) <= _SMALL
        most = _TIERS_IF_SMALL if self._is_small else _TIERS
        self._tiers = [Tiers(web, index, most) for index in range(len(parts))]
        self._supplies = np.array([part.supply if part else np.inf for part in parts])
        is_there = np.array([not part or _is_known(part) for part in parts], float)
        self.market = Market(web, start_of(web, self._supplies), is_there)
        self.prospects = [certain(web.periods, 0 if each else np.inf) for each in is_there]
        self._trust: list[Floats | float] = [1.0] * len(parts)
        self._asks = self.market.asks()
        self._weigh()

    def run(self) -> None:
        web, market = self.web, self.market
        scale = np.abs(web.margins[web.offer_of, None]) + 1e-9
        for number in range(_ROUNDS_IF_SMALL if self._is_small else _ROUNDS):
            costs, before = Costs(*np.empty((4, len(web.usage), web.periods))), market.costs
            for index, uses in enumerate(web.uses_of):
                self.prospects[index] = prospect = self._prospect(index)
                found = costs_of(prospect, web.slack[uses], web.patience[uses])
                for whole, some in zip(costs, found, strict=True):
                    whole[uses] = some
            market.move_towards(costs, _STEP if number else 1.0 - 0.25)
            self._asks = market.asks()
            moved = np.abs(costs.bid - before.bid) * web.usage[:, None] / scale
            if max(moved.max(), np.abs(costs.there - before.there).max()) < _SETTLED:
                return

    def asks_of(self, index: int) -> Asks:
        """What the products ask of a part."""
        uses = self._tiers[index].uses
        asks = self._asks.of(uses)
        sources = self.web.source_of[self.web.use_stream[uses]]
        is_learned = np.array([self.web.sources[each].learned_from is not None for each in sources])
        return asks._replace(
            rates=asks.rates * np.where(is_learned[:, None], self._trust[index], 1)
        )

    def tiers_of(self, index: int) -> list[Segment]:
        return self._tiers[index].segments(self.asks_of(index))

    def _prospect(self, index: int) -> Prospect:
        part = self._parts[index]
        if part is None or not _is_known(part):
            return self.prospects[index]
        if not (tiers := self.tiers_of(index)):
            return certain(self.web.periods, 0 if part.supply else np.inf)
        settings = part.problem.settings
        is_priced = settings.policy == "dp" and settings.mode == "decide"
        return lasting(part.prospect(tiers, is_priced=is_priced), self.web.periods)

    def _weigh(self) -> None:
        """Each part holds the learned forecasts against its own supply and record."""
        web = self.web
        shares = self.market.shares[web.offer_of, : web.window].mean(axis=1)
        asked = web.usage * shares * web.volumes[web.use_stream, : web.window].sum(axis=1)
        loads = (web.by_part(asked) / np.maximum(self._supplies, 1e-9))[web.part_of]
        # A refused product counts against the tightest of its parts.
        is_tightest = loads >= _AS_TIGHT * web.by_offer(loads, np.maximum)[web.offer_of]
        source_of = web.source_of[web.use_stream]
        classes = np.bincount(web.source_of)[source_of]
        for index, (part, uses) in enumerate(zip(self._parts, web.uses_of, strict=True)):
            if part is None or not uses.size:
                continue
            users, places = np.unique(source_of[uses], return_inverse=True)
            weights = shares[uses] / classes[uses]
            share = np.bincount(places, weights)
            usage = np.bincount(places, weights * web.usage[uses]) / np.maximum(share, 1e-300)
            blame = np.bincount(places, weights * web.usage[uses] * is_tightest[uses])
            sources = [web.sources[each] for each in users]
            sizes, refused = [np.zeros(0)], []
            for source, each_usage, each_blame in zip(sources, usage, blame, strict=True):
                if source.learned_from is not None and each_usage:
                    sizes.append(source.learned_from * each_usage)
                refused += [(monday, units * each_blame) for monday, units in source.refused]
            seen = Seen(np.concatenate(sizes), [], refused)
            self._trust[index] = part.weigh(self.tiers_of(index), seen, sources)


def _is_known(part: Part) -> bool:
    return part.problem.state.position.picture is not None

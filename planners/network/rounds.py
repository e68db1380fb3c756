"""Pricing the parts in turn, until their prices fit each other."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from planners.laws import Floats
from planners.network.capacity_part import CapacityPart
from planners.network.fluid import Start, start_of
from planners.network.market import Market
from planners.network.prospects import Costs, Prospect, certain, costs_of, lasting
from planners.network.record import users_by_part
from planners.network.stock_part import StockPart
from planners.network.tiers import Asks, Tiers
from planners.network.web import Web
from planners.stock.outlook import Segment

Part: TypeAlias = StockPart | CapacityPart

_SMALL = 20  # parts; with no more, a given forecast is worth more rounds and tiers
_ROUNDS, _ROUNDS_IF_FINE = 3, 8
_TIERS, _TIERS_IF_FINE = 6, 12
_FIRST_STEP, _STEP = 0.75, 0.6  # of the way from the old costs to the new
_SETTLED = 0.002  # of a margin


class Rounds:
    """A part that is None is taken to be ample, and one with no supply snapshot to be missing."""

    def __init__(self, web: Web, parts: Sequence[Part | None]) -> None:
        self.web, self._parts = web, parts
        self._is_fine = len(parts) <= _SMALL and not web.is_learned.all()
        most = _TIERS_IF_FINE if self._is_fine else _TIERS
        self._tiers = [Tiers(web, index, most) for index in range(len(parts))]
        is_there = np.array([not part or _is_known(part) for part in parts], float)
        self.market = Market(web, self._start(), is_there)
        self.prospects = [certain(web.periods, 0 if each else np.inf) for each in is_there]
        self._trust: list[Floats | float] = [1.0] * len(parts)
        self._asks = self.market.asks()
        # Capacity is not chosen anew for each forecast, so only stock casts doubt on one.
        for index, part in enumerate(parts):
            if isinstance(part, StockPart):
                self._trust[index] = part.weigh(self.tiers_of(index))

    def run(self) -> None:
        web, market = self.web, self.market
        scale = np.abs(web.margins[web.offer_of, None]) + 1e-9
        for number in range(_ROUNDS_IF_FINE if self._is_fine else _ROUNDS):
            costs, before = Costs(*np.empty((4, len(web.usage), web.periods))), market.costs
            for index, uses in enumerate(web.uses_of):
                self.prospects[index] = prospect = self._prospect(index)
                found = costs_of(prospect, web.slack[uses], web.patience[uses])
                for whole, some in zip(costs, found, strict=True):
                    whole[uses] = some
            market.move_towards(costs, _STEP if number else _FIRST_STEP)
            self._asks = market.asks()
            moved = np.abs(costs.bid - before.bid) * web.usage[:, None] / scale
            if max(moved.max(), np.abs(costs.there - before.there).max()) < _SETTLED:
                return

    def asks_of(self, index: int) -> Asks:
        """What the products ask of a part."""
        uses = self._tiers[index].uses
        asks = self._asks.of(uses)
        is_learned = self.web.is_learned[self.web.use_stream[uses], None]
        return asks._replace(rates=asks.rates * np.where(is_learned, self._trust[index], 1))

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

    def _start(self) -> Start:
        """Who draws on a part says whether its supply follows, and that may change who does."""
        supplies = self._supplies()
        start = start_of(self.web, supplies)
        users = users_by_part(self.web, start.shares, supplies)
        for part, own in zip(self._parts, users, strict=True):
            if isinstance(part, StockPart) and own:
                part.learn(own)
        learned = self._supplies()
        return start if (learned == supplies).all() else start_of(self.web, learned)

    def _supplies(self) -> Floats:
        return np.array([part.supply if part else np.inf for part in self._parts])


def _is_known(part: Part) -> bool:
    return part.problem.state.position.snapshot is not None

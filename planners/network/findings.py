"""What the parts' prices mean for each product: its sales, and the part that limits them."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from decision_engine.models.product.plan import PartCost, ProductPlan
from planners.laws import Floats
from planners.network.demand import Source
from planners.network.rounds import Rounds
from planners.problem import Solution

_NOTICEABLE = 0.01  # of the margin that is asked for
_MOST_SHOWN = 50


class Findings:
    def __init__(self, rounds: Rounds, parts: Sequence[str]) -> None:
        web, market = rounds.web, rounds.market
        self._web, self._parts = web, parts
        window, offers = slice(web.window), web.offer_of
        volumes = web.volumes[web.use_stream, window]
        asked = volumes * market.leaning[offers, window]
        there, prices = market.costs.there[:, window], np.maximum(market.prices[:, window], 0)
        margins = np.maximum(web.margins[offers, None], 0)
        lateness = web.late_costs[offers, None] * market.costs.late[:, window]
        lost = there * np.minimum(prices + lateness, margins) + (1 - there) * margins
        self._asked = asked.sum(axis=1)
        self._bids = (asked * prices).sum(axis=1)
        self._missing = (asked * (1 - there)).sum(axis=1)
        self._pressure = (asked * lost).sum(axis=1)
        self._at_stake = (asked * margins).sum(axis=1)
        self._sales = web.by_offer((volumes * _sold(rounds)).sum(axis=1), np.minimum)
        pressure = web.by_part(self._pressure)
        pressure[pressure <= _NOTICEABLE * web.by_part(self._at_stake)] = 0
        self.bottleneck = parts[int(pressure.argmax())] if pressure.any() else None
        self._source_of = web.source_of[web.use_stream]

    def product(self, index: int) -> Solution:
        """``index`` is that of its source."""
        web, source = self._web, self._web.sources[index]
        uses = np.arange(*np.searchsorted(self._source_of, [index, index + 1]))
        parts, places = np.unique(web.part_of[uses], return_inverse=True)
        asked, bids, missing, pressure = (
            np.bincount(places, each[uses])
            for each in (self._asked, self._bids, self._missing, self._pressure)
        )
        costs = [
            PartCost(
                resource=self._parts[parts[each]],
                bid_price=_figure(bids[each] / (asked[each] or 1)),
                missing=_figure(missing[each] / (asked[each] or 1)),
                pressure=_figure(pressure[each]),
            )
            for each in np.argsort(-pressure, kind="stable")[:_MOST_SHOWN]
        ]
        offers = np.unique(web.offer_of[uses])
        sales: dict[str, float] = defaultdict(float)
        for offer in offers:
            sales[web.recipes[offer].way] += self._sales[offer]
        at_stake = self._at_stake[web.first_uses[offers]].sum()
        is_limited = costs and costs[0].pressure > _NOTICEABLE * at_stake
        streams = np.unique(web.use_stream[uses])
        summary: dict[str, Any] = {
            "expected_demand": _figure(web.volumes[streams, : web.window].sum()),
            "expected_sales": _figure(sum(sales.values())),
            "bottleneck": costs[0].resource if is_limited else None,
            "network_bottleneck": self.bottleneck,
        }
        return _solution(source, summary, costs, {way: _figure(n) for way, n in sales.items()})


def without_demand(source: Source) -> Solution:
    return _solution(source, {"expected_demand": 0.0}, [], {})


def _solution(
    source: Source, summary: dict[str, Any], costs: list[PartCost], sales: dict[str, float]
) -> Solution:
    check = source.check
    summary = summary | check.summary | ({"warnings": [check.warning]} if check.warning else {})
    has_stopped = check.summary.get("demand") == "stopped"
    return Solution(summary, ProductPlan(parts=costs, sales=sales, has_stopped=has_stopped))


def _sold(rounds: Rounds) -> Floats:
    """By use and period: the share of its stream's orders that its part expects to serve."""
    web, asks, window = rounds.web, rounds.market.asks(), rounds.web.window
    sold = np.zeros((len(web.usage), window))
    for uses, prospect in zip(web.uses_of, rounds.prospects, strict=True):
        chances, bids, waits = (each[:window] for each in prospect)
        in_time, waits = waits <= web.patience[uses, None, None], np.minimum(waits, web.periods)
        for use, fits in zip(uses, in_time, strict=True):
            lateness = asks.late_costs[use] * np.maximum(waits - web.slack[use], 0)
            pays = asks.gains[use, :window, None] - lateness >= bids - 1e-9
            sold[use] = (chances * (fits & pays)).sum(axis=1)
    offered: Floats = asks.rates / np.maximum(web.rates[web.use_stream], 1e-300)
    return sold * offered[:, :window]


def _figure(value: float) -> float:
    return round(float(value), 4) + 0.0

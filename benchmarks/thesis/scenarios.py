"""The test beds of the thesis (Tables 3 and 8), and their random orders."""

from dataclasses import dataclass
from datetime import date
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from decision_engine.schema.demand import NegativeBinomialLaw
from planners.laws import distribution

START = date(2027, 1, 4).toordinal()
HOLDING_COST = 1
CLASSES = ("key", "trade", "spot")

_MEAN_SIZE = 12
_SEED = 2014
_VARIATIONS = (1 / 3, 5 / 6, 4 / 3, 11 / 6)
_PRICES = ((100, 90, 80), (100, 80, 60), (100, 70, 40))
_NO_ORDER_CHANCES = (0.4, 0.22, 0.0)  # shortages of 1%, 24% and 40%
_MIXES = ((1, 2, 3), (1, 1, 1), (3, 2, 1))
_LATE_SHARES = (0.05, 0.1, 0.2)


class Arrival(NamedTuple):
    rank: int  # of the class
    quantity: int


Path = list[Arrival | None]  # by period


@dataclass(frozen=True)
class Scenario:
    periods: int
    supply: tuple[tuple[int, int], ...]  # period and quantity
    prices: tuple[int, ...]
    late_share: float
    mix: tuple[int, ...]
    no_order: float
    variation: float

    @property
    def rates(self) -> list[float]:
        return [(1 - self.no_order) * share / sum(self.mix) for share in self.mix]

    @property
    def late_costs(self) -> list[float]:
        return [round(self.late_share * price, 6) for price in self.prices]

    @property
    def size(self) -> NegativeBinomialLaw:
        return NegativeBinomialLaw(mean=_MEAN_SIZE, sd=_MEAN_SIZE * self.variation, min=1)

    def resource(self, **settings: Any) -> dict[str, Any]:
        """The scenario as a resource's table in plant.toml."""
        size = self.size.model_dump()
        classes = {
            name: {"unit_price": price, "late_cost": late, "orders_per_period": rate, "size": size}
            for name, price, late, rate in zip(
                CLASSES, self.prices, self.late_costs, self.rates, strict=True
            )
        }
        common = {"holding_cost": HOLDING_COST, "arrivals": "one_per_period", "classes": classes}
        return common | settings

    def paths(self, count: int) -> list[Path]:
        """Every policy meets the same orders, and more paths only add to the earlier ones."""
        factors = (self.late_share, self.no_order, self.variation, *self.prices, *self.mix)
        seed = [_SEED, self.periods, *(round(100 * each) for each in factors)]
        draws = np.random.default_rng(seed).random((count, 2, self.periods))
        law = distribution(self.size)
        ranks = np.searchsorted(np.cumsum(self.rates), draws[:, 0]).tolist()
        sizes = law.values[np.searchsorted(law.chances.cumsum()[:-1], draws[:, 1])].tolist()
        return [
            [
                Arrival(rank, int(size)) if rank < len(CLASSES) else None
                for rank, size in zip(*path, strict=True)
            ]
            for path in zip(ranks, sizes, strict=True)
        ]


def finite() -> list[Scenario]:
    factors = product(_PRICES, _LATE_SHARES, _MIXES, _NO_ORDER_CHANCES, _VARIATIONS)
    return [Scenario(14, ((0, 50), (7, 50)), *each) for each in factors]


def rolling() -> list[Scenario]:
    supply = tuple((period, 100) for period in range(0, 90, 14))
    factors = product(_PRICES, [0.1], [(1, 1, 1)], _NO_ORDER_CHANCES, _VARIATIONS)
    return [Scenario(90, supply, *each) for each in factors]

"""X, a period's demand at a price of 1. Here uniform and normal laws are continuous."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from decision_engine.models.priced.settings import PricedSettings
from decision_engine.schema.demand import Law, NormalLaw, UniformLaw
from planners.laws import Floats, distribution
from planners.problem import PlanningError

_MOST_PIECES = 400
_SUM_CELLS = 2048
_NORMAL_REACH = 7
_POINT = 1e-7  # a piece narrower than this share of its value


@dataclass(frozen=True, eq=False)
class Demand:
    """Even pieces in rising order, each with its chance. A piece of no width is a point."""

    lows: Floats
    highs: Floats
    chances: Floats

    @classmethod
    def of_points(cls, values: Floats, chances: Floats) -> Self:
        """Where there are many, neighbours merge at their mean."""
        if len(values) > _MOST_PIECES:
            # Half of the groups go by chance and half by value, so that a long tail survives.
            places = np.cumsum(chances) - chances / 2 + values / values[-1]
            groups = (places * _MOST_PIECES / 2).astype(np.int64)
            moments, masses = np.bincount(groups, values * chances), np.bincount(groups, chances)
            chances = masses[masses > 0].astype(float)
            values = moments[masses > 0] / chances
        return cls(values, values, chances)

    @property
    def largest(self) -> float:
        return float(self.highs[-1])

    def leftover(self, stock: ArrayLike, power: float = 1.0) -> Floats:
        """E[((z - X)+) ** power], for each z in ``stock``."""
        stock = np.asarray(stock, dtype=float)[..., None]
        widths = self.highs - self.lows
        is_point = widths <= _POINT * self.highs
        most = np.maximum(stock - self.lows, 0)
        at_points = most[..., is_point] ** power @ self.chances[is_point]
        most, widths = most[..., ~is_point], widths[~is_point]
        integrals = most ** (power + 1) - np.maximum(most - widths, 0) ** (power + 1)
        in_pieces = integrals @ (self.chances[~is_point] / widths) / (power + 1)
        return np.asarray(at_points + in_pieces)

    def sales(self, stock: ArrayLike) -> Floats:
        """E[min(z, X)], for each z in ``stock``."""
        capped = np.minimum(stock, self.largest)
        return capped - self.leftover(capped)

    def quantiles(self, shares: Floats) -> Floats:
        ends = np.cumsum(self.chances)
        piece = np.minimum(np.searchsorted(ends, shares), len(ends) - 1)
        short = np.clip((ends[piece] - shares) / self.chances[piece], 0, 1)
        return self.highs[piece] - short * (self.highs - self.lows)[piece]

    def as_points(self, count: int) -> Self:
        """Each piece as points, about ``count`` in all."""
        each = max(count // len(self.chances), 1) if (self.highs > self.lows).any() else 1
        values = self.lows[:, None] + np.outer(
            self.highs - self.lows, (np.arange(each) + 0.5) / each
        )
        return self.of_points(values.ravel(), np.repeat(self.chances / each, each))


@lru_cache(maxsize=1024)
def demand_of(law: Law, scale: float) -> Demand:
    if isinstance(law, UniformLaw):
        edges, chances = np.array([law.min, law.max]), np.ones(1)
    elif isinstance(law, NormalLaw):
        edges, chances = _cut_normal(law)
    else:
        counts = distribution(law)
        return Demand.of_points(counts.values * scale, counts.chances)
    return Demand(edges[:-1] * scale, edges[1:] * scale, chances)


def demands_of(settings: PricedSettings) -> tuple[Demand, ...]:
    demands = tuple(demand_of(law, settings.demand_scale) for law in settings.demand)
    for number, demand in enumerate(demands):
        if not demand.largest:
            raise PlanningError(
                f"demand.{number}: is always 0, so no price is best; give it a small demand"
            )
    return demands


def _cut_normal(law: NormalLaw) -> tuple[Floats, Floats]:
    from scipy.special import ndtr

    reach = _NORMAL_REACH * law.sd
    highest = law.mean + reach if law.max is None else min(law.max, law.mean + reach)
    edges = np.linspace(max(law.min, law.mean - reach), highest, _MOST_PIECES + 1)
    chances = np.maximum(np.diff(ndtr((edges - law.mean) / law.sd)), 1e-300)
    return edges, chances / chances.sum()


def total_of(*demands: Demand) -> Demand:
    """The sum of independent demands, on a grid that keeps each one's mean."""
    cell = sum(each.largest for each in demands) / _SUM_CELLS
    total = np.ones(1)
    for each in demands:
        grid = cell * np.arange(-1, int(each.largest / cell) + 3)
        total = np.convolve(total, np.maximum(np.diff(each.leftover(grid), 2) / cell, 0))
    return Demand.of_points(cell * np.arange(len(total), dtype=float), total / total.sum())

"""Demand laws as numbers."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import ceil, floor
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from decision_engine.schema import demand
from decision_engine.schema.demand import Law

Floats: TypeAlias = NDArray[np.float64]

_MOST_POINTS = 4096
_TAIL = 1e-10


@dataclass(frozen=True, eq=False)
class Distribution:
    """Finitely many values, in rising order, with their chances."""

    values: Floats
    chances: Floats

    @cached_property
    def mean(self) -> float:
        return float(self.values @ self.chances)

    @cached_property
    def second_moment(self) -> float:
        return float(self.values**2 @ self.chances)

    def on_grid(self, cell: float, cells: int) -> Floats:
        """Chances of 0, 1, ... cells. Values are shared between neighbours, which keeps the mean.

        The last entry takes everything of ``cells`` or more.
        """
        scaled = np.minimum((self.values / cell).round(9), cells)
        below = scaled.astype(np.int64)
        upper_share = (scaled - below) * self.chances
        size = ceil(scaled[-1]) + 1
        lower = np.bincount(below, self.chances - upper_share, size)
        return (lower + np.bincount(below + 1, upper_share, size + 1)[:size]).astype(float)

    def sample(self, random: np.random.Generator, size: int | tuple[int, ...]) -> Floats:
        return random.choice(self.values, size=size, p=self.chances)


@lru_cache(maxsize=1024)
def distribution(law: Law, step: float = 1.0) -> Distribution:
    """A law's values and chances.

    Counting laws come in whole units. Normal and uniform laws are cut into bins of one ``step``
    around its multiples. A law with thousands of values gets wider bins.
    """
    if isinstance(law, demand.TableLaw):
        chance_of = dict.fromkeys(sorted(law.values), 0.0)
        for value, chance in zip(law.values, law.chances, strict=True):
            chance_of[value] += chance
        return _normalised(np.array([*chance_of], float), np.array([*chance_of.values()]))
    if isinstance(law, demand.UniformLaw):
        first, last = _multiples(law.min, law.max, step)
        edges = _bin_edges(first, last)
        return _normalised(_middles(edges) * step, np.diff(edges))
    if isinstance(law, demand.NormalLaw):
        return _cut_normal(law, step)
    count, least = _counting_law(law)
    edges = _bin_edges(max(int(count.ppf(_TAIL)), 0), max(int(count.isf(_TAIL)), 0))
    return _normalised(least + _middles(edges), np.diff(count.cdf(edges - 1)))


def _cut_normal(law: demand.NormalLaw, step: float) -> Distribution:
    from scipy.special import ndtr

    reach = 7 * law.sd + step
    highest = law.mean + reach if law.max is None else min(law.max, law.mean + reach)
    edges = _bin_edges(*_multiples(max(law.min, law.mean - reach), highest, step))
    chances = np.diff(ndtr(((edges - 0.5) * step - law.mean) / law.sd))
    return _normalised(_middles(edges) * step, chances if chances.any() else chances + 1)


def _counting_law(law: Law) -> tuple[Any, float]:
    """The scipy law of the count, and the constant added to it."""
    from scipy import stats

    if isinstance(law, demand.BinomialLaw):
        return stats.binom(law.n, law.p), 0.0
    if isinstance(law, demand.NegativeBinomialLaw):
        mean, variance = law.mean - law.min, law.sd**2
        return stats.nbinom(mean**2 / (variance - mean), mean / variance), law.min
    if isinstance(law, demand.GeometricLaw):
        return stats.nbinom(1, 1 / (1 + law.mean - law.min)), law.min
    if isinstance(law, demand.PoissonLaw):
        return stats.poisson(law.mean - law.min), law.min
    raise TypeError(f"{law.law} is not a counting law")


def _multiples(low: float, high: float, step: float) -> tuple[int, int]:
    first = ceil(low / step - 1e-9)
    return first, max(floor(high / step + 1e-9), first)


def _bin_edges(first: int, last: int) -> Floats:
    """Bin i holds the integers from edges[i] to edges[i + 1] - 1."""
    count = last - first + 1
    if count <= _MOST_POINTS:
        return np.arange(first, last + 2, dtype=float)
    # Narrow at the low end, where a skewed law has most of its mass.
    return first + np.unique(np.round(count * np.linspace(0, 1, _MOST_POINTS) ** 2))


def _middles(edges: Floats) -> Floats:
    return (edges[:-1] + edges[1:] - 1) / 2


def _normalised(values: Floats, chances: NDArray[Any]) -> Distribution:
    possible = chances > 0
    return Distribution(values[possible], chances[possible] / chances[possible].sum())

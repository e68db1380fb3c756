"""A law cut down to a few values, for solvers whose work grows with each."""

from functools import lru_cache

import numpy as np

from planners.laws import Distribution


@lru_cache(maxsize=256)
def binned(law: Distribution, most: int) -> Distribution:
    """Neighbouring values are replaced by their mean, which keeps the mean of the whole."""
    if len(law.values) <= most:
        return law
    # Equal chances alone would lump together the long tail, where much of the volume is.
    weights = (law.chances + law.chances * law.values / law.mean) / 2
    bins = ((np.cumsum(weights) - weights / 2) * most).astype(int).clip(0, most - 1)
    chances, volumes = np.bincount(bins, law.chances), np.bincount(bins, law.chances * law.values)
    used = chances > 0
    return Distribution(volumes[used] / chances[used], chances[used].astype(float))

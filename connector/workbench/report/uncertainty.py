"""How much of a gain may be luck.

Each fortnight's influence on the gain is set against that of the fortnight before. Half the mean
squared difference is a fortnight's variance, free of trends and of any weekly or fortnightly
rhythm. Items are added up by day first, so that what strikes several at once is allowed for. The
fewer the differences that carry the variance, the fewer degrees of freedom Student's t gets
(Satterthwaite's rule), so one lucky order proves nothing.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

FEWEST_DAYS = 70
FEWEST_ORDERS = 100

_FORTNIGHT = 14
_LEAST_FREEDOM = 2


class Interval(NamedTuple):
    """A 95% interval for the gain over a run of the same length."""

    low: float
    high: float
    chance: float  # that luck alone gives a gain or a loss this large

    @property
    def spans_zero(self) -> bool:
        return self.low <= 0 <= self.high


def interval_of(gain: float, influences: Iterable[Sequence[float]]) -> Interval | None:
    """From each item's influence by day. None if the run is too short to say."""
    from scipy.special import stdtr, stdtrit  # slow to import

    daily = np.atleast_1d(sum(np.asarray(each, float) for each in influences))
    if len(daily) < FEWEST_DAYS:
        return None
    fortnights = np.convolve(daily, np.ones(_FORTNIGHT), "valid")
    squares = (fortnights[_FORTNIGHT:] - fortnights[:-_FORTNIGHT]) ** 2
    if not squares.any():
        return Interval(gain, gain, float(not gain))
    error = np.sqrt(squares.mean() / 2 * len(daily) / _FORTNIGHT)
    freedom = max(2 * squares.sum() ** 2 / (squares**2).sum() / _FORTNIGHT, _LEAST_FREEDOM)
    reach = float(stdtrit(freedom, 0.975) * error)
    return Interval(gain - reach, gain + reach, float(2 * stdtr(freedom, -abs(gain) / error)))

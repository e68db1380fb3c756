"""A yearly pattern, where the year before would have foretold this one better than none."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from decision_engine.ledger.weeks import Week, monday_of
from decision_engine.schema.calendar import Day
from planners.laws import Floats

_YEAR = 52
_LEVEL_WEEKS = 12
_LEAD_WEEKS = 2
_FEWEST_TESTED = 4
_DOUBT = 4  # the log odds against a pattern, which the orders have to overcome


def yearly_pattern(weeks: Sequence[Week], today: Day) -> tuple[float, ...] | None:
    """Factors from January that average about 1, or None."""
    ordered = [week for week in weeks if week.orders]
    # The first week may be cut off, and this one is not over.
    mondays = np.arange(ordered[0].monday + 7 if ordered else today, monday_of(today), 7)
    if len(mondays) < _YEAR + _FEWEST_TESTED:
        return None
    by_monday = {week.monday: week.orders for week in ordered}
    counts = np.array([by_monday.get(monday, 0) for monday in mondays.tolist()], dtype=float)
    if not counts[:_YEAR].any():
        return None
    months = np.array([date.fromordinal(day + 3).month - 1 for day in mondays.tolist()])
    flat = _foretold(counts, np.ones(len(counts)))
    seasonal = _foretold(counts, _factors(counts[:_YEAR], months[:_YEAR])[months])
    tested = counts[_YEAR:]
    gain = tested @ np.log(seasonal / flat) - (seasonal - flat).sum()
    # Orders come in clusters, which makes a week less telling than independent arrivals would.
    clustering = max(float(((tested - seasonal) ** 2).sum() / seasonal.sum()), 1.0)
    if gain / clustering < _DOUBT:
        return None
    return tuple(np.round(_factors(counts, months), 2).tolist())


def _factors(counts: Floats, months: Floats) -> Floats:
    """Each month borrows from its neighbours, the more so the fewer orders it has."""
    seen = np.bincount(months, counts, 12)
    expected = np.bincount(months, minlength=12) * counts.mean()
    around = [np.roll(each, 1) + 2 * each + np.roll(each, -1) for each in (seen, expected)]
    smooth = (around[0] + 2) / (around[1] + 2)
    factors: Floats = (seen + 10 * smooth) / (expected + 10)
    factors /= factors.mean()
    return factors


def _foretold(counts: Floats, factors: Floats) -> Floats:
    """Each week after the first year, from the level of the weeks well before it."""

    def before(weekly: Floats) -> Floats:
        sums = np.convolve(weekly, np.ones(_LEVEL_WEEKS))
        return sums[_YEAR - _LEAD_WEEKS : len(weekly) - _LEAD_WEEKS]

    level: Floats = (before(counts) + 2) / (before(factors) + 2 / counts[:_YEAR].mean())
    return level * factors[_YEAR:]

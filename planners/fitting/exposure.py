"""For how long demand was watched, and how it spreads over the week."""

from itertools import repeat

import numpy as np

from decision_engine.schema.calendar import Calendar, Day, Instant, midnight_in
from planners.laws import Floats

_CLOSURE_CHANCE = 1e-3  # a silence less likely than this was no accident
_NEVER_OPEN = 7  # orders that a weekday should have had, where it had none
_CHANCE_SCATTER = 12.6  # chi-squared with 6 degrees of freedom stays below this 19 times in 20


def watched_days(calendar: Calendar, first_day: Day, now: Instant) -> tuple[Floats, Floats]:
    """The midnight of each day from ``first_day`` to today, and the share of it that counts.

    The first day does not: nobody knows when on it the item went on sale, the history may be cut
    off there, and a sidecar's first day may bring a whole backlog.
    """
    days = range(first_day, calendar.day_at(now) + 2)
    midnights = np.fromiter(map(midnight_in, repeat(calendar.zone), days), float, len(days))
    watched = midnights.clip(midnights[1], now)
    return midnights[:-1], (watched[1:] - watched[:-1]) / (midnights[1:] - midnights[:-1])


def without_closures(exposure: Floats, counts: Floats) -> Floats:
    """Leave out silences that are too long for chance, once orders have come again.

    Days with orders are counted, not orders, so that an item ordered in bursts keeps its gaps.
    """
    weekdays = np.arange(len(counts)) % 7
    silent = (np.bincount(weekdays, counts == 0) + 0.5) / (np.bincount(weekdays) + 1)
    surprise = np.cumsum(-np.log(silent[weekdays]))
    busy = np.flatnonzero(counts)
    closed = surprise[busy[1:] - 1] - surprise[busy[:-1]] > -np.log(_CLOSURE_CHANCE)
    kept = exposure.copy()
    for before, after in zip(busy[:-1][closed], busy[1:][closed], strict=True):
        kept[before + 1 : after] = 0
    return kept


def weekday_pattern(counts: Floats, exposure: Floats, first_day: Day, usual: Floats) -> Floats:
    """Factors from Monday that average 1. They leave ``usual`` as far as the evidence goes."""
    weekdays = np.arange(first_day - 1, first_day - 1 + len(counts)) % 7
    seen = np.bincount(weekdays, counts, 7)
    expected = np.bincount(weekdays, exposure, 7) * usual
    all_seen, all_expected = sum(seen.tolist()), sum(expected.tolist())
    if not all_seen or not all_expected:
        return usual
    expected *= all_seen / all_expected
    scatter = float(((seen - expected) ** 2 / np.maximum(expected, 0.5)).sum())
    if scatter < _CHANCE_SCATTER:
        return usual
    # A gamma prior, worth as many orders as chance explains of the scatter.
    prior = all_seen / 7 * 6 / (scatter - 6)
    factors = usual * (seen + prior) / (expected + prior)
    factors[(seen == 0) & (expected >= _NEVER_OPEN)] = 0
    pattern: Floats = factors / (factors.sum() / 7)
    return pattern

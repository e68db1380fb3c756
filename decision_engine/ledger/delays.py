"""What the record of past receipts says of those to come. Its floats can only promise less.

The receipts are played through a fixed set of scenarios, so the same record gives the same
figures. The constants come from ``benchmarks.worlds.lateness``.
"""

from collections.abc import Iterator
from decimal import Decimal
from functools import lru_cache
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.punctuality import MOST_DAYS_LATE, Awaited, Punctuality, Tally, summed
from decision_engine.schema.calendar import Day
from decision_engine.schema.plans import Floats
from decision_engine.schema.values import ZERO

SCENARIOS = 400
_USUAL_SHARE, _USUAL_WEIGHT = 0.28, 4  # of late receipts, and as how many receipts that counts
_USUAL_DAYS = 7
_UNSEEN = 1.0  # late receipts that stand for delays of a length not seen yet
_DRAWS = 64  # receipts this far apart in the list share their luck


class Law(NamedTuple):
    late: float  # the chance that a first date is missed
    late_again: float  # that a later one is
    within: Floats  # the chance that a late receipt is in after 1, 2, ... days
    short: float
    shares: Floats  # that are missing from a short receipt, rising
    up_to_share: Floats

    @property
    def mean_days(self) -> float:
        """Of a late receipt."""
        return 1 + float((1 - self.within).sum())

    def days_for(self, confidence: float) -> int:
        """After so many days, a receipt is that likely to be in."""
        if self.late <= 1 - confidence:
            return 0
        return 1 + int(np.searchsorted(self.within, 1 - (1 - confidence) / self.late - 1e-9))


@lru_cache(maxsize=1024)
def law_of(tally: Tally) -> Law:
    late, within = tally.late, np.ones(1)
    chance = again = 0.0
    if late:
        chance = (late + _USUAL_SHARE * _USUAL_WEIGHT) / (tally.receipts + _USUAL_WEIGHT)
        again = (tally.put_off_again + chance) / (tally.put_off + 1)
        mean = (sum(days * count for days, count in tally.days_late) + _USUAL_DAYS) / (late + 1)
        longest = max(tally.days_late[-1][0], min(ceil(3 * mean), MOST_DAYS_LATE))
        counts = (1 - 1 / mean) ** np.arange(longest)
        counts *= _UNSEEN / counts.sum()
        for days, count in tally.days_late:
            counts[days - 1] += count
        within = counts.cumsum() / counts.sum()
    percents, weights = np.array(tally.percent_short or ((0, 1.0),)).T
    short = tally.short / (tally.receipts + 1)
    return Law(chance, again, within, short, percents / 100, weights.cumsum() / weights.sum())


@lru_cache(maxsize=1024)
def law_for(record: Punctuality, supplier: str | None) -> Law:
    """A supplier is not blamed for another's receipts, but may be for those that name none."""
    tallies = (*record.own(), *record.borrowed)
    named = [each for each in tallies if supplier is None or each.supplier == supplier]
    return law_of(summed(named or [each for each in tallies if each.supplier is None]))


def unsure(record: Punctuality, today: Day) -> list[Awaited]:
    """The receipts that the ledger counts on, and that may yet fail."""
    ahead = today if record.is_listed else today + 1
    first = record.updated if record.hears_late else ahead
    return [each for each in record.awaited if each.day >= first and not each.is_held]


def mean_delay(record: Punctuality, receipt: Awaited) -> float:
    law = law_for(record, receipt.supplier)
    return (law.late_again if receipt.second else law.late) * law.mean_days


@lru_cache(maxsize=2 * _DRAWS + 1)
def draws(number: int) -> Floats:
    """One for each scenario, evenly spread between 0 and 1. This generator never changes."""
    return (np.random.RandomState(number).permutation(SCENARIOS) + 0.5) / SCENARIOS


def _played(
    record: Punctuality, receipts: list[Awaited]
) -> Iterator[tuple[Awaited, NDArray[np.int64], Floats]]:
    """Each receipt with its delay and the units that never come, by scenario."""
    laws = {name: law_for(record, name) for name in {each.supplier for each in receipts}}
    for number, receipt in enumerate(receipts):
        law, own = laws[receipt.supplier], 1 + 2 * (number % _DRAWS)
        late = law.late_again if receipt.second else law.late
        days = np.searchsorted(law.within, draws(own) / (late or 1)).astype(np.int64) + 1
        place = np.searchsorted(law.up_to_share, draws(own + 1) / (law.short or 1))
        shares = law.shares.take(place, mode="clip") * (draws(own + 1) < law.short)
        yield receipt, days * (draws(own) < late), shares * float(receipt.quantity)


@lru_cache(maxsize=256)
def missing_on(record: Punctuality, today: Day, day: Day) -> Floats:
    """By scenario: the units that are due by that day, and not in."""
    missing = np.zeros(SCENARIOS)
    due = [each for each in unsure(record, today) if each.day <= day]
    for receipt, days, lost in _played(record, due):
        missing += np.where(receipt.day + days > day, float(receipt.quantity), lost)
    return missing


@lru_cache(maxsize=4096)
def caution(record: Punctuality, today: Day, confidence: float, step: Decimal) -> Lines:
    """What to add to the supply, so that all of it up to any day is that likely to be in."""
    played = list(_played(record, unsure(record, today)))
    if not played:
        return ()
    days = np.unique(np.concatenate([[x.day, *np.unique(x.day + late)] for x, late, _ in played]))
    changes, each = np.zeros((len(days), SCENARIOS)), np.arange(SCENARIOS)
    for receipt, late, lost in played:
        changes[np.searchsorted(days, receipt.day)] += float(receipt.quantity)
        changes[np.searchsorted(days, receipt.day + late), each] -= float(receipt.quantity) - lost
    rank = min(ceil(confidence * SCENARIOS - 1e-9), SCENARIOS) - 1
    missing = np.partition(changes.cumsum(axis=0), rank, axis=1)[:, rank]
    lines, before = [], ZERO
    for day, units in zip(days.tolist(), missing.tolist(), strict=True):
        level = max(ceil(units / float(step) - 1e-6), 0) * step
        lines.append((day, before - level))
        before = level
    return ledger.merged(lines, today)

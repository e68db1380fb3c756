"""The gain over time, and how much of it may be luck.

The interval is that of batch means. The run is cut into ten stretches, and their gains over all
resources are taken as independent draws. Whatever ties orders together within a stretch, such as
one receipt or one busy week, is so allowed for. With so few draws a bootstrap is too narrow, and
Student's t is not.
"""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise
from statistics import stdev
from typing import Any, NamedTuple

from decision_engine.vocabulary.calendar import Day, iso
from decision_engine.vocabulary.values import ZERO
from planners.run import Run, profit_of

STRETCHES = 10
FEWEST_DAYS = 70
FEWEST_ORDERS = 100

_STUDENT = 2.262  # the 97.5% point, at STRETCHES - 1 degrees of freedom


class Interval(NamedTuple):
    """A 95% interval for the gain over a run of the same length."""

    low: float
    high: float
    stretches_ahead: int

    @property
    def spans_zero(self) -> bool:
        return self.low <= 0 <= self.high


def checkpoints(first_day: Day, last_day: Day, points_a_stretch: int) -> list[Day]:
    """Evenly spread days, from the eve of the run to its last day. A short run repeats some."""
    days, points = last_day - first_day + 1, STRETCHES * points_a_stretch
    return [first_day - 1 + days * point // points for point in range(points + 1)]


def gains_by(days: Sequence[Day], run: Run[Any], baseline: Run[Any]) -> list[Decimal]:
    """The gain had the run ended on each day, so that each model is scored by its own costs."""
    return [_profit_by(day, run) - _profit_by(day, baseline) for day in days]


def _profit_by(day: Day, run: Run[Any]) -> Decimal:
    if day < run.first_day:
        return ZERO
    today = iso(day)
    orders = [order for order in run.orders if order.day <= day]
    notices = [notice for notice in run.notices if notice["time"][: len(today)] <= today]
    return profit_of(replace(run, last_day=day, orders=orders, notices=notices))


def interval_of(gains: Sequence[Decimal], days: int, orders: int) -> Interval | None:
    """From the gains at the ``checkpoints``. None if the run is too short to say."""
    if days < FEWEST_DAYS or orders < FEWEST_ORDERS:
        return None
    ends = gains[:: (len(gains) - 1) // STRETCHES]
    stretches = [float(after - before) for before, after in pairwise(ends)]
    total, reach = sum(stretches), _STUDENT * stdev(stretches) * STRETCHES**0.5
    return Interval(total - reach, total + reach, sum(gain > 0 for gain in stretches))

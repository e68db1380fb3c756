"""From the past orders for an item that is made in lots to a period's demand, by lead time."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from functools import cache
from typing import TypeVar

import numpy as np

from decision_engine.lifecycle.days_off import periods_between
from decision_engine.models.lots.settings import LONGEST_LEAD_TIME, LotsSettings
from decision_engine.schema.calendar import Calendar, Day, Instant
from decision_engine.schema.demand import TableLaw
from planners.fitting.classes import FEWEST_DAYS, FEWEST_ORDERS
from planners.fitting.exposure import watched_days, without_closures
from planners.fitting.grouping import groups_of, without_freak
from planners.fitting.recency import day_weights
from planners.fitting.sources import Asked
from planners.laws import Floats

_FEWEST_BUSY_PERIODS = 3
_AMPLE_ORDERS = 1000  # with these, one whole period is enough
_MOST_VALUES = 10
_DOUBT = 3
_STOPPED_CHANCE = 1e-3  # a silence less likely than this is no accident

_KeyT = TypeVar("_KeyT", bound=Hashable)


def fit_lots(
    asked: Sequence[Asked],
    settings: LotsSettings,
    calendar: Calendar,
    now: Instant,
    key_of: Callable[[str | None, int], _KeyT],
) -> dict[_KeyT, TableLaw]:
    """A law for each key of class and lead time. Empty if orders are too few or have stopped.

    ``asked`` is oldest first, with the promised days. Each law is that of whole periods' totals,
    so orders that come in bursts are planned for as they come.
    """
    if len(asked) < FEWEST_ORDERS:
        return {}
    workdays, today = settings.working(calendar), calendar.day_at(now)
    days = np.array([calendar.day_at(each.order.arrived) for each in asked])
    first_day = int(days[0])

    @cache
    def place_of(day: Day) -> int:
        """An order on a day off joins the next workday's."""
        periods = map(calendar.period_of, (first_day, max(day, first_day)))
        return periods_between(calendar, workdays, *periods)

    places = np.array([place_of(day) for day in days.tolist()])
    all_days = range(first_day, today + 1)
    by_day = _day_weights(days - first_day, watched_days(calendar, first_day, now)[1])
    by_day *= [workdays.is_workday(day) for day in all_days]
    weights = np.bincount([place_of(day) for day in all_days], by_day)
    weights[[0, -1]] = 0  # the first period may be cut off, and this one is not over
    watched = places[weights[places] > 0]
    is_long = today - first_day >= FEWEST_DAYS and len(set(watched)) >= _FEWEST_BUSY_PERIODS
    if not is_long and len(watched) < _AMPLE_ORDERS:
        return {}
    if _has_stopped(len(set(places.tolist())), int(places[-1]) + 1, len(weights) - 1):
        return {}

    totals: dict[_KeyT, Floats] = defaultdict(lambda: np.zeros(len(weights)))
    sizes = without_freak(np.array([each.order.quantity for each in asked]))
    for each, place, size in zip(asked, places.tolist(), sizes.tolist(), strict=True):
        if weights[place]:
            lead_time = min(max(place_of(each.day) - place, 1), LONGEST_LEAD_TIME)
            totals[key_of(each.order.customer_class, lead_time)][place] += size
    chances = weights / weights.sum()
    return {key: _law(each, chances, float(settings.step)) for key, each in totals.items()}


def _has_stopped(busy: int, until_last_order: int, until_now: int) -> bool:
    """All three count periods."""
    chance_of_none = (until_last_order - busy + 0.5) / (until_last_order + 1)
    return bool(chance_of_none ** max(until_now - until_last_order, 0) < _STOPPED_CHANCE)


def _day_weights(days: Floats, exposure: Floats) -> Floats:
    counts = np.bincount(days, minlength=len(exposure)).astype(float)
    exposure = without_closures(exposure, counts)
    recency = day_weights((counts * (exposure > 0))[None], exposure[None], _DOUBT)
    weights: Floats = np.maximum(recency / recency.max(), 1e-9) * exposure
    return weights


def _law(totals: Floats, chances: Floats, step: float) -> TableLaw:
    """A short table that keeps the mean, to the nearest step."""
    totals, chances = totals[totals > 0], chances[totals > 0]
    rows = groups_of(totals, chances * totals, _MOST_VALUES, 0)
    mass = np.bincount(rows, chances)
    steps = np.maximum(np.round(np.bincount(rows, chances * totals) / mass / step), 1)
    table = np.maximum(np.round([1 - mass.sum(), *mass], 4), 0)
    table[table.argmax()] += 1 - table.sum()
    return TableLaw(
        values=(0, *(round(each * step, 9) for each in steps.tolist())),
        chances=tuple(np.round(table, 4).tolist()),
    )

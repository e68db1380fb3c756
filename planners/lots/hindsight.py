"""The cheapest lots, had all orders been known: Wagner and Whitin's recursion, with lateness.

No order can be made before the period after it arrives. Given the lots, each order then joins the
last before its promised period or the first after it, so the cost adds up over pairs of lots.
"""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from decision_engine.lifecycle.days_off import periods_later
from decision_engine.models.lots.settings import LotsSettings
from decision_engine.schema.answers import Answer
from decision_engine.schema.calendar import iso
from planners.laws import Floats
from planners.outcome import Decided, Run


class _Dates(NamedTuple):
    """An order's periods."""

    due: int
    first: int  # in which it can be made
    last: int


def hindsight(run: Run[LotsSettings]) -> Run[LotsSettings]:
    """It keeps the run's promises, and takes none to be changed or cancelled."""
    calendar, workdays = run.calendar, run.settings.working(run.calendar)
    end = calendar.period_of(run.last_day) + 1
    alike: dict[_Dates, list[Decided]] = defaultdict(list)
    for order in run.orders:
        if order.promise.lines and (dates := _dates_of(run, order)).due < end:
            alike[dates].append(order)
    if not alike:
        return replace(run, notices=())
    starts = {
        period: day
        for period in range(min(each.first for each in alike), end)
        if calendar.period_of(day := workdays.on_or_after(calendar.first_day(period))) == period
    }
    groups = sorted(alike)
    sizes = [float(sum(order.confirmed for order in alike[each])) for each in groups]
    book = _Book(run.settings, groups, np.array(sizes))
    lots: dict[int, list[Decided]] = defaultdict(list)
    for dates, period in zip(groups, book.best_periods(list(starts), end), strict=True):
        lots[period] += alike[dates]
    made = sorted(lots.keys() - {end})
    return replace(run, notices=[_lot(starts[period], lots[period]) for period in made])


def _dates_of(run: Run[LotsSettings], order: Decided) -> _Dates:
    calendar, settings, promised = run.calendar, run.settings, order.promise.lines[0][0]
    workdays = settings.working(calendar)
    last = periods_later(calendar, workdays, promised, settings.max_late_periods)
    if order.terms.latest is not None:
        last = min(last, order.terms.latest)
    period_of = calendar.period_of
    return _Dates(period_of(promised), period_of(order.day) + 1, period_of(last))


def _lot(day: int, orders: list[Decided]) -> Answer:
    return {
        "type": "lot.released",
        "time": f"{iso(day)}T00:00:00",
        "date": iso(day),
        "quantity": sum(order.confirmed for order in orders),
        "orders": [order.order for order in orders],
    }


class _Book:
    """Groups of orders, by their promised period."""

    def __init__(self, settings: LotsSettings, groups: list[_Dates], sizes: Floats) -> None:
        self._setup = float(settings.setup_cost)
        self._due, self._first, last = np.array(groups).T
        self._holding = sizes * float(settings.holding_cost)
        self._late = sizes * float(settings.late_cost)
        # To wait any longer would cost more than a lot of the group's own.
        self._last = np.minimum(last, self._due + self._setup / self._late + 1)

    def best_periods(self, periods: list[int], end: int) -> list[int]:
        """Each group's lot, among ``periods``. One that is left for ``end`` pays no set-up."""
        stops = np.array([self._first.min() - 1, *periods, end])  # no order is ready for the first
        least, before = np.full(len(stops), np.inf), np.zeros(len(stops), int)
        least[0] = 0
        for place, period in enumerate(stops[:-1].tolist()):
            waiting = (self._due >= period) & (self._first > period)
            reach = int(stops.searchsorted(self._last[waiting].min(initial=end), "right"))
            following = np.arange(place + 1, reach)
            if len(following):
                early, late, due = self._choices(period, stops[following])
                between = np.where(due < stops[following, None], np.minimum(early, late), 0)
                costs = least[place] + self._setup * bool(place) + between.sum(axis=1)
                is_better = costs < least[following]
                least[following[is_better]], before[following[is_better]] = costs[is_better], place
        chosen: list[int] = []
        place = len(stops) - 1
        while place:
            early, late, _ = self._choices(stops[before[place]], stops[place : place + 1])
            chosen[:0] = np.where(early <= late[0], stops[before[place]], stops[place]).tolist()
            place = before[place]
        return chosen

    def _choices(self, period: int, following: Floats) -> tuple[Floats, Floats, Floats]:
        """For the groups due from one lot on: its cost, each next lot's, and when they are due."""
        part = slice(*self._due.searchsorted([period, following[-1]]))
        due, then = self._due[part], following[:, None]
        early = np.where(self._first[part] <= period, self._holding[part] * (due - period), np.inf)
        late = np.where(then <= self._last[part], self._late[part] * (then - due), np.inf)
        return early, late, due

"""Where a pool's demand forecast comes from: what is given, or else its own orders."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

from decision_engine.ledger.orders import Order
from decision_engine.models.capacity.settings import (
    MOST_PERIODS_AHEAD,
    CapacityClass,
    CapacitySettings,
)
from decision_engine.schema.calendar import Day
from planners.fitting.capacity import Fitted, fit_capacity
from planners.fitting.sources import Asked, expects_nothing, recently_asked
from planners.problem import Problem


class Expected(NamedTuple):
    name: str
    settings: CapacityClass
    orders: float  # on one day
    lead_times: tuple[int, ...] | None = None  # in periods, of the orders that it was learned from


def has_rates(classes: Mapping[str, CapacityClass]) -> bool:
    return any(each.orders_per_period is not None for each in classes.values())


class Forecast:
    def __init__(self, problem: Problem[CapacitySettings]) -> None:
        self._problem = problem

    def __call__(self, day: Day) -> Iterator[Expected]:
        problem = self._problem
        if not self.learned:
            share = problem.on_day(1.0, day)
            for name, each in problem.classes_on(max(day, problem.today)).items():
                if each.orders_per_period:
                    yield Expected(name, each, each.orders_per_period * share)
        elif not expects_nothing(problem, max(day, problem.today)):
            for name, fitted in self.learned.items():
                if rate := fitted.demand.orders_per_period:
                    orders = rate * self._share(fitted, day)
                    yield Expected(name, fitted.settings, orders, self._lead_times[name])

    @cached_property
    def learned(self) -> dict[str, Fitted]:
        """Empty if any rate is given, for today or later: that is then all there is to expect."""
        problem, today = self._problem, self._problem.today
        # The classes change only where a forecast starts or has ended.
        turns = (day for each in problem.state.forecasts for day in (each.first, each.last + 1))
        days = {today, *(day for day in turns if day > today)}
        if any(has_rates(problem.classes_on(day)) for day in days):
            return {}
        classes = {**problem.settings.classes, **problem.classes_on(today)}
        settings = problem.settings.model_copy(update={"classes": classes})
        asked = recently_asked(problem, _last_day)
        return fit_capacity(asked, settings, problem.calendar, problem.state.position.now)

    @cached_property
    def _lead_times(self) -> dict[str, tuple[int, ...]]:
        calendar = self._problem.calendar

        def lead_time(asked: Asked) -> int:
            arrived = calendar.period_of(calendar.day_at(asked.order.arrived))
            return min(max(calendar.period_of(asked.day) - arrived, 0), MOST_PERIODS_AHEAD)

        return {name: tuple(map(lead_time, each.orders)) for name, each in self.learned.items()}

    def _share(self, fitted: Fitted, day: Day) -> float:
        """Of a period's rate. Holidays were left out of the fit, so they bring no orders."""
        if day in self._problem.workdays.holidays:
            return 0.0
        week = fitted.demand.weekday
        return (week[(day - 1) % 7] if week else 1.0) / self._problem.calendar.days_a_period


def _last_day(order: Order) -> Day | None:
    return (order.terms.latest or order.terms.due) if order.terms else None

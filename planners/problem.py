"""What every policy is given and returns, and what a model supplies to the planners."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeAlias

from decision_engine.ledger.orders import Order
from decision_engine.ledger.state import ResourceState
from decision_engine.ledger.weeks import Week
from decision_engine.lifecycle.days_off import periods_between
from decision_engine.lifecycle.forecasts import classes_on
from decision_engine.schema.calendar import Calendar, Day, Instant, Workdays
from decision_engine.schema.plans import Parameters
from decision_engine.schema.settings import Customer, Planning, SettingsT
from planners.outcome import Run

History: TypeAlias = Callable[[Instant, int], Sequence[Order]]
"""Gives at most so many of the latest orders that arrived since an instant, oldest first."""


class PlanningError(ValueError):
    """A problem that the chosen policy cannot solve. The message says what to change."""


@dataclass(frozen=True)
class Problem(Generic[SettingsT]):
    settings: SettingsT
    state: ResourceState
    calendar: Calendar
    planning: Planning
    history: History
    customers: Mapping[str, Customer] = field(default_factory=dict)

    @property
    def today(self) -> Day:
        return self.state.position.today

    @property
    def first_period(self) -> int:
        return self.calendar.period_of(self.today)

    @cached_property
    def workdays(self) -> Workdays:
        return self.settings.working(self.calendar)

    def periods_until(self, day: Day) -> int:
        """Of days, only workdays count."""
        last = self.calendar.period_of(day)
        return periods_between(self.calendar, self.workdays, self.first_period, last)

    def on_day(self, rate: float, day: Day) -> float:
        """The part of a period's rate that comes on this day: each workday has as much."""
        workdays = self.workdays
        if not workdays.is_workday(day):
            return 0.0
        return rate if self.calendar.period == "day" else rate / (7 - len(workdays.weekdays_off))

    @cached_property
    def weeks(self) -> tuple[Week, ...]:
        """The weekly record, oldest first. A week in which nothing happened is left out."""
        latest = self.state.position.week
        return (*self.state.weeks, latest) if latest else ()

    def classes_on(self, day: Day) -> Mapping[str, Any]:
        """The classes of the forecast for that day, or else of the settings."""
        return classes_on(self.settings, self.state.forecasts, day)


class Solution(NamedTuple):
    summary: dict[str, Any]
    parameters: Parameters


Policy: TypeAlias = Callable[[Problem[SettingsT]], Solution | None]
"""Returns None while there is no forecast to plan from."""


class Planner(NamedTuple, Generic[SettingsT]):
    policies: Mapping[str, Policy[SettingsT]]
    profit: Callable[[Run[SettingsT]], Decimal]
    hindsight: Callable[[Run[SettingsT]], Run[SettingsT]] | None  # a backtest needs it

"""What a resource has free, and what demand it is told to expect, whatever its model."""

from collections.abc import Mapping
from itertools import pairwise
from statistics import median
from typing import Any, NamedTuple

from connector.live.application.standing import free_on, uncommitted_on
from decision_engine import ledger
from decision_engine.catalogue import Plant
from decision_engine.ledger import Lines
from decision_engine.ledger.state import ResourceState
from decision_engine.lifecycle.forecasts import classes_on
from decision_engine.models import rules_of
from decision_engine.models.accounts.cycles import cycles_ahead
from decision_engine.schema.calendar import Day
from decision_engine.schema.demand import DemandClass, Law
from planners.laws import distribution
from planners.problem import Problem
from planners.stock.forecast import orders_on


class Demand(NamedTuple):
    units: float = 0.0
    revenue: float = 0.0


class Outlook:
    def __init__(self, plant: Plant, state: ResourceState, today: Day) -> None:
        self.plant, self.state, self.calendar = plant, state, plant.calendar
        self.settings = plant.settings_in(state)
        self.supply = rules_of(self.settings.model).supply
        self.today = max(today, state.position.today)
        self._problem = Problem(self.settings, state, self.calendar, plant.planning, lambda *_: ())

    @property
    def uncommitted(self) -> Lines:
        return uncommitted_on(self.plant, self.state, self.today)

    def free_by(self, last_day: Day) -> float:
        return float(ledger.total_by(free_on(self.plant, self.state, self.today), last_day))

    def classes_on(self, day: Day) -> Mapping[str, Any]:
        return classes_on(self.settings, self.state.forecasts, day)

    def mean(self, law: Law | None) -> float:
        return distribution(law, float(self.settings.step)).mean if law else 0.0

    def units_on(self, day: Day, customer_class: Any) -> float:
        """What a class is expected to order on a day; 0 if nothing is said of it."""
        if isinstance(customer_class, DemandClass):
            rate = orders_on(customer_class, day, self._problem)  # type: ignore[arg-type]
            return rate * self.mean(customer_class.size)
        match self.settings.model:
            case "capacity":
                rate = customer_class.orders_per_period or 0.0
                return self._problem.on_day(rate * self.mean(customer_class.size), day)
            case "accounts":
                return self.mean(customer_class.size) / self.days_between_dates()
            case "lots":
                return self._problem.on_day(self.mean(customer_class.demand), day)
        return 0.0

    def days_between_dates(self) -> float:
        gaps = [later - day for (day, _), (later, _) in pairwise(self.uncommitted[:10])]
        return median(gaps) if gaps else self.plant.planning.window * self.calendar.days_a_period

    def expected_by(self, last_day: Day) -> Demand:
        """What is yet to be ordered for the supply up to that day, by the given forecast."""
        if self.settings.model == "accounts":
            book, step = self.state.position.model_state, self.settings.step
            amounts = [
                (self.mean(each.size), each)
                for cycle in cycles_ahead(self.uncommitted, book, self.today, step)
                for name, each in self.classes_on(cycle.start).items()
                if cycle.start <= last_day and name not in cycle.ordered
            ]
        else:
            amounts = [
                (self.units_on(day, each), each)
                for day in range(self.today, last_day + 1)
                for each in self.classes_on(day).values()
            ]
        revenue = sum(units * float(each.unit_price or 0) for units, each in amounts)
        return Demand(sum(units for units, _ in amounts), revenue)

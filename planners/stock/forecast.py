"""Where a stock resource's demand forecast comes from: what is given, or else its own orders."""

from collections.abc import Mapping
from datetime import date
from functools import cached_property
from typing import Any

from decision_engine.ledger.orders import Order
from decision_engine.ledger.state import Forecast as Stated
from decision_engine.ledger.weeks import PastOrder
from decision_engine.lifecycle.forecasts import quantity_on
from decision_engine.models.stock.settings import StockClass, StockSettings
from decision_engine.schema.calendar import Day
from decision_engine.schema.demand import GeometricLaw
from planners.fitting.classes import fit_classes
from planners.fitting.seasons import yearly_pattern
from planners.laws import distribution
from planners.problem import Problem
from planners.stock.lookback import past_orders, stored_orders


class Forecast:
    """The classes expected to order on each day. Those that lack a rate get a learned one."""

    def __init__(self, problem: Problem[StockSettings]) -> None:
        self._problem, self._listed = problem, problem.settings.classes
        self._completed: dict[object, Mapping[str, StockClass]] = {}
        self._scaled: dict[tuple[Day, Day], Mapping[str, StockClass]] = {}
        self._has_given = False

    @cached_property
    def stored(self) -> list[Order]:
        return stored_orders(self._problem)

    @cached_property
    def orders(self) -> list[PastOrder]:
        return past_orders(self._problem, self.stored)

    @property
    def is_learned(self) -> bool:
        """Whether all rates of the days asked for so far are learned."""
        return bool(self._completed) and not self._has_given

    @cached_property
    def season(self) -> tuple[float, ...] | None:
        return yearly_pattern(self._problem.weeks, self._problem.today)

    def __call__(self, day: Day) -> Mapping[str, StockClass]:
        stated = quantity_on(self._problem.state.forecasts, day)
        if stated is None:
            return self._by_class(day)
        if (span := (stated.first, stated.last)) not in self._scaled:
            self._has_given = True
            self._scaled[span] = self._scaled_to(stated, day)
        return self._scaled[span]

    def _scaled_to(self, stated: Stated, day: Day) -> Mapping[str, StockClass]:
        """The mix, prices and sizes stay, and the orders add up to the forecast's quantity."""
        problem, days = self._problem, range(stated.first, stated.last + 1)
        quantity, step = float(stated.quantity or 0), float(problem.settings.step)
        known = {
            name: each.model_copy(update={"season": None})
            for name, each in self._by_class(day).items()
            if each.orders_per_period and each.size and each.unit_price is not None
        } or _guessed(problem.classes_on(day), quantity / len(days), step)
        expected = sum(
            distribution(each.size, step).mean * sum(orders_on(each, on, problem) for on in days)
            for each in known.values()
            if each.size
        )
        scale = quantity / expected if expected else 0.0
        return {
            name: each.model_copy(
                update={"orders_per_period": (each.orders_per_period or 0) * scale}
            )
            for name, each in known.items()
        }

    def _by_class(self, day: Day) -> Mapping[str, StockClass]:
        given: Mapping[str, StockClass] = self._problem.classes_on(day)
        from_forecast = given is not self._listed
        if not from_forecast and None in self._completed:
            return self._completed[None]
        if _is_complete(given, from_forecast=from_forecast):
            self._has_given |= bool(given)
            return given
        key = tuple(given.items()) if from_forecast else None
        if key not in self._completed:
            self._completed[key] = self._complete(given)
        return self._completed[key]

    def _complete(self, given: Mapping[str, StockClass]) -> Mapping[str, StockClass]:
        problem, orders = self._problem, self.orders
        rated = {name: each for name, each in given.items() if each.orders_per_period is not None}
        if rated:  # their rates are taken to cover the orders that name no class
            self._has_given = True
            unrated = given.keys() - rated.keys()
            orders = [order for order in orders if order.customer_class in unrated]
        settings = problem.settings.model_copy(update={"classes": given})
        now = problem.state.position.now
        return rated | fit_classes(orders, settings, problem.calendar, now, season=self.season)


def _guessed(
    classes: Mapping[str, StockClass], units_a_day: float, step: float
) -> dict[str, StockClass]:
    """With no orders to learn from, each class that has a price orders alike, about once a day."""
    priced = {name: each for name, each in classes.items() if each.unit_price is not None}
    size = GeometricLaw(mean=max(units_a_day / max(len(priced), 1), step), min=step)
    return {
        name: each.model_copy(update={"orders_per_period": 1.0, "size": each.size or size})
        for name, each in priced.items()
    }


def orders_on(customer_class: StockClass, day: Day, problem: Problem[Any]) -> float:
    """How many orders a class is expected to place on a day.

    On days off there are none, unless its ``weekday`` says so. A holiday is like the quietest.
    """
    rate, week = customer_class.orders_per_period or 0.0, customer_class.weekday
    factor = week[(day - 1) % 7] if week else 1.0
    if week and day in (workdays := problem.workdays).holidays:
        factor = min((week[each] for each in workdays.weekdays_off), default=0.0)
    if customer_class.season:
        factor *= customer_class.season[date.fromordinal(day).month - 1]
    if week is None:
        return problem.on_day(rate * factor, day)
    return rate * factor / problem.calendar.days_a_period


def _is_complete(given: Mapping[str, StockClass], *, from_forecast: bool) -> bool:
    """A forecast says all there is to expect on its days, unless it holds prices only."""
    rated = [each.orders_per_period is not None for each in given.values()]
    return (any(rated) or not rated) if from_forecast else (any(rated) and all(rated))

"""Where a stock resource's demand forecast comes from: what is given, or else its own orders."""

from collections.abc import Callable, Mapping
from functools import cache

from decision_engine.calendar import Day
from decision_engine.stock.settings import StockClass, StockSettings
from decision_engine.weeks import PastOrder
from planners.fitting.classes import fit_classes
from planners.problem import Problem

_MOST_ORDERS = 10_000


def forecast_of(problem: Problem[StockSettings]) -> Callable[[Day], Mapping[str, StockClass]]:
    """The classes expected to order on each day. Those that lack a rate get a learned one."""
    completed: dict[object, Mapping[str, StockClass]] = {}

    @cache
    def past_orders() -> list[PastOrder]:
        return _past_orders(problem)

    def classes_on(day: Day) -> Mapping[str, StockClass]:
        given: Mapping[str, StockClass] = problem.classes_on(day)
        if _is_complete(given, from_forecast=given is not problem.settings.classes):
            return given
        key = tuple(given.items()) if given is not problem.settings.classes else None
        if key not in completed:
            completed[key] = _completed(problem, given, past_orders())
        return completed[key]

    return classes_on


def _is_complete(given: Mapping[str, StockClass], *, from_forecast: bool) -> bool:
    """A forecast says all there is to expect on its days, unless it holds prices only."""
    rated = [each.orders_per_period is not None for each in given.values()]
    return (any(rated) or not rated) if from_forecast else (any(rated) and all(rated))


def _completed(
    problem: Problem[StockSettings], given: Mapping[str, StockClass], orders: list[PastOrder]
) -> Mapping[str, StockClass]:
    rated = {name: each for name, each in given.items() if each.orders_per_period is not None}
    if rated:  # their rates are taken to cover the orders that name no class
        unrated = given.keys() - rated.keys()
        orders = [order for order in orders if order.customer_class in unrated]
    settings = problem.settings.model_copy(update={"classes": given})
    return rated | fit_classes(orders, settings, problem.calendar, problem.state.position.now)


def _past_orders(problem: Problem[StockSettings]) -> list[PastOrder]:
    """What customers asked for, whatever they got, less what they took back."""
    since = problem.calendar.midnight(problem.today - problem.planning.history_days)
    return [
        PastOrder(order.arrived, float(wanted), float(terms.unit_price), terms.customer_class)
        for order in problem.history(since, _MOST_ORDERS)
        if (terms := order.terms) and (wanted := terms.quantity - order.cancelled) > 0
    ]

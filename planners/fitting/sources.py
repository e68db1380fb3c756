"""The orders that a capacity or lots resource learns from."""

from collections.abc import Callable
from typing import Any, NamedTuple

from decision_engine.ledger.orders import Order
from decision_engine.ledger.weeks import PastOrder
from decision_engine.models.stock.weekly_record import demand_of
from decision_engine.schema.calendar import Day
from planners.problem import Problem

_MOST_ORDERS = 10_000


class Asked(NamedTuple):
    """A past order, and the day that it was for."""

    order: PastOrder
    day: Day


def expects_nothing(problem: Problem[Any], day: Day) -> bool:
    """Whether a forecast of no classes covers the day."""
    classes = problem.classes_on(day)
    return not classes and classes is not problem.settings.classes


def recent_orders(problem: Problem[Any]) -> list[Order]:
    """Oldest first. The store may have run ahead of the state, and its future is left out."""
    since = problem.calendar.midnight(problem.today - problem.planning.history_days)
    now = problem.state.position.now
    return [order for order in problem.history(since, _MOST_ORDERS) if order.arrived <= now]


def recently_asked(problem: Problem[Any], day_for: Callable[[Order], Day | None]) -> list[Asked]:
    return [
        Asked(demand, day)
        for order in recent_orders(problem)
        if (demand := demand_of(order)) and (day := day_for(order))
    ]

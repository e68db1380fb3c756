"""Where a stock resource's demand forecast comes from."""

from collections.abc import Callable, Mapping

from decision_engine.calendar import Day
from decision_engine.stock.settings import StockClass, StockSettings
from planners.problem import Problem


def forecast_of(problem: Problem[StockSettings]) -> Callable[[Day], Mapping[str, StockClass]]:
    """The classes expected to order on each day."""
    return problem.classes_on

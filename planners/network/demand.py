"""Who orders from a network: its products, and the customers of its parts themselves."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from decision_engine.ledger.orders import Order
from decision_engine.models.product.settings import ProductSettings
from decision_engine.models.stock.settings import StockClass, StockSettings
from decision_engine.vocabulary.calendar import Day, Instant
from planners.laws import Floats
from planners.network.recipes import Recipe
from planners.problem import Problem
from planners.stock.dp import Demand, checked_demand
from planners.stock.forecast import Forecast
from planners.stock.outlook import Segment, segments_of


class Source(NamedTuple):
    """The orders for one member."""

    name: str
    recipes: list[Recipe]
    segments: list[Segment]
    is_direct: bool = True  # for a part
    check: Demand = Demand()
    learned_from: Floats | None = None  # the sizes of those orders; None if the forecast is given
    refused: tuple[tuple[Day, float], ...] = ()  # units, by Monday
    is_one_per_period: bool = False


def product_source(problem: Problem[ProductSettings], recipes: list[Recipe]) -> Source:
    """A product's demand is given or learned as a stocked item's is."""
    product = problem.settings
    settings = StockSettings.model_construct(
        step=product.step,
        late_cost=product.late_cost,
        arrivals=product.arrivals,
        classes={
            name: StockClass.model_construct(**dict(c)) for name, c in product.classes.items()
        },
    )
    as_stock = Problem(settings, problem.state, problem.calendar, problem.planning, problem.history)
    refused = tuple((week.monday, week.refused) for week in problem.weeks if week.refused)
    return stock_source(as_stock, recipes)._replace(is_direct=False, refused=refused)


def stock_source(problem: Problem[StockSettings], recipes: list[Recipe]) -> Source:
    forecast = Forecast(problem)
    segments = segments_of(problem, 2 * problem.planning.window, forecast)
    sizes = None
    if segments and forecast.is_learned and forecast.orders:
        sizes = np.array([order.quantity for order in forecast.orders])
    has_demand = any(each.rates.any() for each in segments)
    check = checked_demand(problem, forecast) if has_demand else Demand()
    return Source(
        problem.state.resource,
        recipes,
        [replace(each, rates=each.rates * check.factors) for each in segments],
        check=check,
        learned_from=sizes,
        is_one_per_period=problem.settings.arrivals == "one_per_period",
    )


def sold_directly(problem: Problem[Any]) -> Problem[Any]:
    """A part without the orders that products gave it, which are no demand of its own.

    Its weekly record cannot tell them apart, so it learns from the stored orders alone.
    """

    def history(since: Instant, limit: int) -> list[Order]:
        return [each for each in problem.history(since, limit) if "\x1f" not in each.name]

    fixed = problem.planning.model_copy(update={"history_days": problem.planning.history_days})
    return replace(problem, history=history, planning=fixed)

"""Who orders from a network: its products, and the customers of its parts themselves."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from decision_engine.ledger.orders import Order
from decision_engine.ledger.weeks import Week
from decision_engine.models.product.settings import ProductSettings
from decision_engine.models.stock.settings import StockClass, StockSettings
from decision_engine.schema.calendar import Instant
from planners.laws import Floats
from planners.network.recipes import Recipe
from planners.problem import Problem
from planners.stock.dp import Demand, checked_demand
from planners.stock.forecast import Forecast
from planners.stock.lookback import stored_orders
from planners.stock.outlook import Segment, segments_of


class Source(NamedTuple):
    """The orders for one member."""

    name: str
    recipes: list[Recipe]
    segments: list[Segment]
    is_direct: bool = True  # for a part
    check: Demand = Demand()
    learned_from: Floats | None = None  # the sizes of those orders; None if the forecast is given
    is_one_per_period: bool = False
    weeks: tuple[Week, ...] = ()
    waiting: float = 0.0  # units that are promised later than any way would have needed


def product_source(problem: Problem[ProductSettings], recipes: list[Recipe]) -> Source:
    """A product's demand is given or learned as a stocked item's is."""
    product = problem.settings
    classes = {name: StockClass.model_construct(**dict(c)) for name, c in product.classes.items()}
    alike = {key: value for key, value in product if key in StockSettings.model_fields}
    alike.update(model="stock", classes=classes)
    settings = StockSettings.model_construct(**alike)
    as_stock = Problem(settings, problem.state, problem.calendar, problem.planning, problem.history)
    source = stock_source(as_stock, recipes)._replace(is_direct=False, weeks=problem.weeks)
    if source.learned_from is None:
        return source
    return source._replace(waiting=_waiting(as_stock, max(each.days for each in recipes)))


def _waiting(problem: Problem[StockSettings], days: int) -> float:
    units = 0.0
    for order in stored_orders(problem):
        if order.terms and order.open and order.open[-1][0] > problem.today:
            due = max(order.terms.due, problem.calendar.day_at(order.arrived) + days, problem.today)
            units += sum(float(quantity) for day, quantity in order.open if day > due)
    return units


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
    """A part without the orders that only book it for a product."""

    def history(since: Instant, limit: int) -> list[Order]:
        return [each for each in problem.history(since, limit) if not each.peg]

    return replace(problem, history=history)

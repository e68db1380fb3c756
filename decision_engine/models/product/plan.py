"""A product's plan. Its orders are priced by its parts' plans, so this one is only to be read."""

from typing import Literal

from decision_engine.schema.plans import Parameters


class PartCost(Parameters):
    """Means over the window, for one unit of the product that is had in a way with this part."""

    resource: str
    bid_price: float
    missing: float  # the share of orders for which it is not there in time
    pressure: float  # the margin that its price, lateness and absence take from the window's orders


class ProductPlan(Parameters):
    shape: Literal["product"] = "product"
    parts: list[PartCost]  # the most pressing first
    sales: dict[str, float]  # the units expected in the window, by way
    has_stopped: bool = False  # no order is expected, so the next one calls for a new plan

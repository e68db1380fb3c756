"""From the past orders for a pool of capacity to its classes, each with its lead times."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from decision_engine.models.capacity.settings import CapacityClass, CapacitySettings
from decision_engine.models.stock.settings import StockClass, StockSettings
from decision_engine.schema.calendar import Calendar, Instant
from planners.fitting.classes import fit_classes
from planners.fitting.sources import Asked

_TIER_NUMBER = re.compile(r"-\d+\+*$")
_UNLISTED = CapacityClass.model_construct()


class Fitted(NamedTuple):
    settings: CapacityClass  # the listed class, with the price and sizes of ``demand``
    demand: StockClass  # its rate is an average over all days, workdays or not
    orders: list[Asked]


def fit_capacity(
    asked: Sequence[Asked],
    settings: CapacitySettings,
    calendar: Calendar,
    now: Instant,
    *,
    whole_classes: bool = False,
) -> dict[str, Fitted]:
    """Prices, rates and sizes are learned as a stocked item's are. Empty if orders are too few."""
    listed, orders = settings.classes, [each.order for each in asked]
    fitted = fit_classes(orders, _as_stock(settings), calendar, now, whole_classes=whole_classes)
    if not fitted:
        return {}
    origins = {label: _origin(label, listed) for label in fitted}
    prices: dict[str | None, dict[str, float]] = defaultdict(dict)
    for label, each in fitted.items():
        prices[origins[label]][label] = float(each.unit_price or 0)
    # Dear orders are often the urgent ones, so each tier has the lead times of its own prices.
    members: dict[str, list[Asked]] = defaultdict(list)
    for one in asked:
        name, price = one.order.customer_class, one.order.unit_price
        if tiers := prices.get(name if name in listed else None):
            members[min((abs(own - price), label) for label, own in tiers.items())[1]].append(one)
    return {
        label: Fitted(
            listed.get(origins[label] or "", _UNLISTED).model_copy(
                update={"unit_price": each.unit_price, "size": each.size}
            ),
            each,
            members[label] or list(asked),
        )
        for label, each in fitted.items()
    }


def _as_stock(settings: CapacitySettings) -> StockSettings:
    """A service level is kept by class name, as a fill rate is, so its class stays whole."""
    classes = {
        name: StockClass.model_construct(min_fill_rate=each.service_level)
        for name, each in settings.classes.items()
    }
    return StockSettings.model_construct(
        step=settings.step, workdays=settings.workdays, holidays=settings.holidays, classes=classes
    )


def _origin(label: str, listed: Mapping[str, CapacityClass]) -> str | None:
    """The listed class that a fitted one is, or is a price tier of."""
    name = label if label in listed else _TIER_NUMBER.sub("", label)
    return name if name in listed else None

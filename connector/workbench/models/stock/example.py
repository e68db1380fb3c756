"""Three pumps, each in shorter supply than demand."""

from collections.abc import Iterator

import numpy as np

from connector.workbench.models.entry import Example, Fields, arrival, at, on_day
from decision_engine.catalogue import Plant
from decision_engine.models.stock.settings import StockClass
from planners.laws import distribution

_DAYS = 182
_DAYS_BETWEEN_RECEIPTS = 14
_RECEIPTS = {"PUMP-40": 110, "PUMP-65": 125, "PUMP-80": 140}

_SETTINGS = """\
[calendar]
timezone = "Europe/Berlin"
clock = "events"  # lets a live sidecar take the demo's dates; in production, leave this out

[planning]
window = 28
frozen = 7

[bus]
url = "amqp://localhost"
prefix = "atp-demo"

[defaults]
model = "stock"
unit_cost = 40
holding_cost = 0.2
late_cost = 3

[defaults.classes.key]
unit_price = 120
late_cost = 6
orders_per_period = 0.3
size = { law = "negative_binomial", mean = 12, sd = 8, min = 1 }

[defaults.classes.trade]
unit_price = 90
orders_per_period = 0.35
size = { law = "negative_binomial", mean = 12, sd = 8, min = 1 }

[defaults.classes.spot]
unit_price = 60
orders_per_period = 0.4
size = { law = "negative_binomial", mean = 12, sd = 8, min = 1 }

[resources.PUMP-40]

[resources.PUMP-65]

[resources.PUMP-80]
"""


def _events(plant: Plant, random: np.random.Generator) -> Iterator[Fields]:
    for resource, quantity in _RECEIPTS.items():
        days = range(0, _DAYS, _DAYS_BETWEEN_RECEIPTS)
        supply = [{"date": on_day(day), "quantity": quantity} for day in days]
        yield {"type": "atp.updated", "time": at(0, 6), "resource": resource, "supply": supply}
        # Leftover stock scores nothing, so none should be kept for orders after the end.
        closing = {"resource": resource, "from": on_day(_DAYS), "classes": {}}
        yield {"type": "forecast.updated", "time": at(0, 5), **closing}
        for name, each in plant.resources[resource].classes.items():
            if isinstance(each, StockClass) and each.size and each.orders_per_period:
                count = random.poisson(each.orders_per_period * _DAYS)
                for size in distribution(each.size).sample(random, count):
                    time = at(int(random.integers(_DAYS)), random.uniform(8, 17))
                    yield arrival(time, resource, name, size)
    yield {"type": "clock.advanced", "time": at(_DAYS - 1, 23)}


EXAMPLE = Example(
    story=(
        "Half a year of orders for three pumps, with about 30% too little supply. The planner "
        "knows when the run ends."
    ),
    settings=_SETTINGS,
    events=_events,
)

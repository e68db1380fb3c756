"""Two bicycles that are assembled to order from shared parts, one of which is short."""

from collections.abc import Iterator

import numpy as np

from connector.workbench.models.entry import Example, Fields, arrival, at, on_day
from decision_engine.catalogue import Plant
from decision_engine.schema.demand import DemandClass
from planners.laws import distribution

_DAYS = 56
_DAYS_OF_NOTICE = 3
_WEEKLY_RECEIPTS = {"MOTOR": 20, "FRAME": 45, "WHEEL": 110, "CITY-HAMBURG": 2}
_HOURS_A_DAY = 8

_SETTINGS = """\
[calendar]
clock = "events"  # lets a live sidecar take the demo's dates; in production, leave this out

[planning]
window = 14

[bus]
prefix = "atp-demo"

[resources.MOTOR]
unit_cost = 300
holding_cost = 0.2

[resources.MOTOR.classes.spares]
unit_price = 420
orders_per_period = 0.5
size = { law = "uniform", min = 1, max = 3 }
lead_time = 3

[resources.FRAME]
unit_cost = 150
holding_cost = 0.1

[resources.WHEEL]
unit_cost = 40
holding_cost = 0.02

[resources.CITY-HAMBURG]
unit_cost = 560
holding_cost = 0.3

[resources.LINE]
model = "capacity"

[products.CARGO]
late_cost = 40
ways = [{ name = "assemble", uses = { MOTOR = 1, FRAME = 1, WHEEL = 3, LINE = 2 }, days = 1 }]

[products.CARGO.classes.fleet]
unit_price = 1500
orders_per_period = 0.8
size = { law = "uniform", min = 1, max = 3 }
lead_time = 3

[products.CITY]
late_cost = 20
ways = [
    { name = "assemble", uses = { MOTOR = 1, FRAME = 1, WHEEL = 2, LINE = 1 }, days = 1 },
    { name = "from-hamburg", uses = { CITY-HAMBURG = 1 }, cost = 30, days = 3 },
]

[products.CITY.classes.dealer]
unit_price = 950
orders_per_period = 0.6
size = { law = "uniform", min = 1, max = 3 }
lead_time = 3

[products.CITY.classes.discounter]
unit_price = 680
orders_per_period = 0.4
size = { law = "uniform", min = 2, max = 4 }
lead_time = 3
"""


def events(plant: Plant, random: np.random.Generator) -> Iterator[Fields]:
    supplies = {name: (size, range(0, _DAYS, 7)) for name, size in _WEEKLY_RECEIPTS.items()}
    supplies["LINE"] = (_HOURS_A_DAY, range(_DAYS + _DAYS_OF_NOTICE))
    for name, (size, days) in supplies.items():
        supply = [{"date": on_day(day), "quantity": size} for day in days]
        yield {"type": "atp.updated", "time": at(0, 0), "resource": name, "supply": supply}
    for resource, settings in (plant.resources | plant.products).items():
        for name, each in settings.classes.items():
            if isinstance(each, DemandClass) and each.size and each.orders_per_period:
                count = random.poisson(each.orders_per_period * _DAYS)
                for quantity in distribution(each.size).sample(random, count):
                    day = int(random.integers(_DAYS))
                    time, due = at(day, random.uniform(8, 16)), on_day(day + _DAYS_OF_NOTICE)
                    yield arrival(time, resource, name, quantity, due=due)


EXAMPLE = Example(
    story="8 weeks in a plant that assembles two bicycles to order, with a third too few motors.",
    settings=_SETTINGS,
    events=events,
)

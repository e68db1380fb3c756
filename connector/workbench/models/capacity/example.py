"""The three classes of Sharifyazdi and Modarres (2007), on one machine for 375 days of 8 hours."""

from collections.abc import Iterator

import numpy as np

from connector.workbench.models.entry import Example, Fields, arrival, at, on_day
from decision_engine.catalogue import Plant
from decision_engine.models.capacity.settings import CapacityClass
from planners.laws import distribution

_MACHINE = "MILL"
_DAYS = 375
_HOURS_A_DAY = 8

_SETTINGS = """\
[calendar]
clock = "events"  # lets a live sidecar take the demo's dates; in production, leave this out

[bus]
prefix = "atp-demo"

[resources.MILL]
model = "capacity"

[resources.MILL.classes.high]
unit_price = 1
orders_per_period = 0.56
size = { law = "normal", mean = 3.5, sd = 0.9, min = 1 }
service_level = 0.65
service_penalty = 200

[resources.MILL.classes.medium]
unit_price = 0.7
orders_per_period = 0.72
size = { law = "normal", mean = 4.5, sd = 1.125, min = 1 }
service_level = 0.65
service_penalty = 230

[resources.MILL.classes.low]
unit_price = 0.5
orders_per_period = 0.96
size = { law = "normal", mean = 6, sd = 1.5, min = 1 }
service_level = 0.65
service_penalty = 260
"""


def events(
    plant: Plant, random: np.random.Generator, lead_times: range = range(5, 16), days: int = _DAYS
) -> Iterator[Fields]:
    """The paper gives no law for lead times."""
    supply = [{"date": on_day(day), "quantity": _HOURS_A_DAY} for day in range(days)]
    yield {"type": "atp.updated", "time": at(0, 0), "resource": _MACHINE, "supply": supply}
    for name, each in plant.resources[_MACHINE].classes.items():
        if isinstance(each, CapacityClass) and each.size and each.orders_per_period:
            count = random.poisson(each.orders_per_period * days)
            for size in distribution(each.size).sample(random, count):
                day = int(random.integers(days))
                time = at(day, random.uniform(8, 16))
                due = on_day(min(day + int(random.choice(lead_times)), days - 1))
                yield arrival(time, _MACHINE, name, size, due=due)


EXAMPLE = Example(
    story="375 days on one machine, with 37% more work than hours. Each class is to get 65%.",
    settings=_SETTINGS,
    events=events,
)

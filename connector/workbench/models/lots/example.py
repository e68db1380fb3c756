"""Two sizes of welded pipe, made to order on a line that is costly to rebuild."""

from collections.abc import Iterator

import numpy as np

from connector.workbench.models.entry import Example, Fields, arrival, at
from decision_engine.catalogue import Plant
from decision_engine.models.lots.settings import LotsClass
from planners.laws import distribution

_DAYS = 364

_SETTINGS = """\
[calendar]
timezone = "Europe/Amsterdam"
clock = "events"  # lets a live sidecar take the demo's dates; in production, leave this out

[bus]
url = "amqp://localhost"
prefix = "atp-demo"

[defaults]
model = "lots"
setup_cost = 140
holding_cost = 8
late_cost = 15

[defaults.classes.urgent]
lead_time = 1
demand = { law = "table", values = [0, 1, 3], chances = [0.7, 0.2, 0.1] }

[defaults.classes.regular]
lead_time = 3
demand = { law = "table", values = [0, 2, 6], chances = [0.6, 0.3, 0.1] }

[defaults.classes.project]
lead_time = 4
demand = { law = "table", values = [0, 10], chances = [0.9, 0.1] }

[resources.PIPE-60]

[resources.PIPE-220]
setup_cost = 260
"""


def orders_for(plant: Plant, random: np.random.Generator, days: int) -> Iterator[Fields]:
    """Each class's demand of a day, as one order."""
    for resource, settings in plant.resources.items():
        for name, each in settings.classes.items():
            if isinstance(each, LotsClass) and each.demand:
                quantities = distribution(each.demand).sample(random, days)
                for day in np.flatnonzero(quantities).tolist():
                    yield arrival(at(day, random.uniform(8, 17)), resource, name, quantities[day])


def _events(plant: Plant, random: np.random.Generator) -> Iterator[Fields]:
    yield from orders_for(plant, random, _DAYS)
    yield {"type": "clock.advanced", "time": at(_DAYS, 0)}


EXAMPLE = Example(
    story="A year of orders for two pipes, costed by set-ups, holding and lateness.",
    settings=_SETTINGS,
    events=_events,
    baseline="cyclic",
    baseline_name="the best fixed cycle",
    is_cost=True,
)

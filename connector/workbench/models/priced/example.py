"""An assembly line whose slots for each day are sold over the four days up to it."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import count

import numpy as np

from connector.offline.simulation import Simulation
from connector.workbench.models.entry import Example, Fields, at, on_day
from decision_engine.catalogue import Plant
from decision_engine.models.priced.settings import PricedSettings
from decision_engine.schema.events import parse_event
from planners.priced.demand import demands_of

_DATES = 364
_CAPACITY = 200

_SETTINGS = """\
[calendar]
timezone = "Europe/Berlin"
clock = "events"  # lets a live sidecar take the demo's dates; in production, leave this out

[bus]
url = "amqp://localhost"
prefix = "atp-demo"

[resources.LINE-1]
model = "priced"
unit_cost = 30
capacity_cost = 10
elasticity = 2
demand_scale = 1000000  # a period's demand is this, times a draw from its law, over price squared
demand = [
    { law = "uniform", max = 1.2 },
    { law = "uniform", max = 0.8 },
    { law = "uniform", max = 0.45 },
    { law = "uniform", max = 0.2 },
]
"""


def market(
    plant: Plant, random: np.random.Generator, dates: int, capacity: int
) -> Iterator[Fields]:
    """Each day, customers ask the engine for each open date's price, and order what it draws."""
    [(resource, settings)] = plant.resources.items()
    assert isinstance(settings, PricedSettings)
    demands, simulation, ids = demands_of(settings), Simulation(plant), count()
    elasticities = np.broadcast_to(settings.elasticity, len(demands))
    draws = [each.quantiles(random.random(dates)) for each in demands]

    def send(fields: Fields) -> Fields:
        number = next(ids)
        answers = simulation.feed(parse_event({"id": number, "order": number, **fields}))
        return answers[-1] if answers else {}

    supply = [{"date": on_day(len(demands) - 1 + n), "quantity": capacity} for n in range(dates)]
    update = {"type": "atp.updated", "time": at(0, 6), "resource": resource, "supply": supply}
    send(update)
    yield update
    for day in range(dates + len(demands) - 1):
        for stage in range(max(day - dates + 1, 0), min(day + 1, len(demands))):
            number = day - stage
            terms: Fields = {"time": at(day, 9 + stage / 60), "resource": resource}
            terms["due"] = supply[number]["date"]
            quote = send({"type": "quote.requested", **terms, "quantity": settings.step})
            if price := quote["unit_price"]:
                wanted = draws[stage][number] * float(price) ** -elasticities[stage]
                steps = round(Decimal(min(wanted, capacity)) / settings.step)
                order = {"type": "order.arrived", **terms, "quantity": steps * settings.step}
                order |= {"unit_price": price, "partial": True}
                if steps:
                    send(order)
                    yield order


EXAMPLE = Example(
    story="A year of an assembly line's capacity, sold ahead to customers who answer to price.",
    settings=_SETTINGS,
    events=lambda plant, random: market(plant, random, _DATES, _CAPACITY),
    baseline="fixed",
    baseline_name="the best fixed price",
)

"""The test problems of Dellaert and Melo, and a way to run one through the engine."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from connector.offline.simulation import Simulation
from connector.workbench.models.entry import at
from connector.workbench.models.lots.example import orders_for
from connector.workbench.trial import run_trial
from decision_engine import Plant, parse_event
from decision_engine.schema.events import Event
from planners.run import profit_of


class Row(NamedTuple):
    """A row of Table 1, as printed."""

    lead_times: int
    chance: float
    costs: tuple[float, float, float]  # s, h, p
    optimal: float
    pair: tuple[int, int]
    xt: float
    refined_estimate: float
    silver_meal: float
    cycle: int
    cyclic: float

    def plant(self, policy: str) -> Plant:
        law = {"law": "table", "values": [0, 1], "chances": [1 - self.chance, self.chance]}
        return plant_of(policy, [law] * self.lead_times, self.costs)


TABLE_1 = [
    Row(4, 0.25, (8, 1, 3), 3.7147, (2, 3), 3.7326, 3.7153, 3.7173, 3, 4.1655),
    Row(4, 0.25, (8, 2, 3), 3.9871, (2, 2), 4.0219, 3.9969, 4.0723, 3, 4.7245),
    Row(4, 0.5, (6.5, 1, 3), 4.5357, (2, 2), 4.5392, 4.5384, 4.5392, 2, 4.7373),
    Row(4, 0.5, (16, 1, 3), 8.1705, (3, 3), 8.1965, 8.1725, 8.1793, 3, 8.4987),
    Row(4, 0.75, (9.75, 1, 3), 7.0425, (3, 2), 7.0451, 7.0438, 7.0445, 2, 7.1249),
    Row(4, 0.75, (24, 1, 3), 12.6002, (5, 3), 12.6125, 12.6040, 12.6054, 3, 12.7500),
    Row(5, 0.5, (90, 5, 10), 42.0968, (5, 3), 42.3478, 42.1849, 42.7197, 3, 44.9991),
    Row(5, 0.5, (90, 5, 15), 46.7550, (4, 3), 47.0620, 46.8405, 46.8801, 3, 48.3324),
    Row(5, 0.3, (140, 8, 15), 50.9724, (4, 3), 51.3558, 51.2184, 51.5278, 5, 55.5962),
    Row(5, 0.3, (140, 8, 24), 57.9336, (3, 3), 58.0856, 58.0246, 58.1479, 4, 62.5721),
    Row(6, 0.4, (50, 1, 3), 16.5934, (6, 4), 16.6298, 16.6040, 16.7010, 5, 17.2000),
    Row(6, 0.4, (50, 2, 3), 18.0522, (7, 3), 18.2419, 18.1358, 18.5207, 5, 19.6000),
]


def plant_of(policy: str, laws: list[Any], costs: tuple[float, ...], **more: Any) -> Plant:
    """One resource, with a class for each lead time from 1."""
    classes = {f"c{lead}": {"lead_time": lead, "demand": law} for lead, law in enumerate(laws, 1)}
    named = dict(zip(("setup_cost", "holding_cost", "late_cost"), costs, strict=True))
    resource = {"model": "lots", "policy": policy, "classes": classes, **named, **more}
    return Plant.model_validate({"resources": {"PIPE": resource}})


def summary_of(plant: Plant) -> dict[str, Any]:
    [plan] = Simulation(plant).feed(parse_event({"id": 0, **_midnight(0)}))
    return dict(plan["summary"])


def _midnight(day: int) -> dict[str, str]:
    return {"type": "clock.advanced", "time": at(day, 0)}


def engine_cost(plant: Plant, periods: int, seed: int) -> float:
    """The cost for a period of one run through the engine, from the lots that it announces."""

    def events() -> Iterator[Event]:
        fields = list(orders_for(plant, np.random.default_rng(seed), periods))
        fields += [_midnight(0), _midnight(periods)]
        for number, each in enumerate(sorted(fields, key=lambda each: each["time"])):
            yield parse_event({"id": number, "order": number, **each})

    return -float(profit_of(run_trial(plant, events())["PIPE"])) / periods

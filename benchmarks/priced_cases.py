"""The pricing paper's example, and a way to run it through the engine."""

from collections import defaultdict
from datetime import date
from typing import Any

import numpy as np

from connector.offline.simulation import Simulation
from connector.workbench.models.entry import at
from connector.workbench.models.priced.example import market
from connector.workbench.trial import run_trial
from decision_engine import Plant, ledger, parse_event
from planners.laws import Floats

CAPACITY = 62_500
EXAMPLE = {
    "model": "priced",
    "elasticity": 1.289,
    "demand": [{"law": "uniform", "max": most} for most in (1.2, 0.8, 0.45, 0.2)],
}


def plant_of(**changes: Any) -> Plant:
    return Plant.model_validate({"resources": {"LINE": EXAMPLE | changes}})


def plan_of(plant: Plant, capacity: float = CAPACITY) -> dict[str, Any]:
    """With one delivery date, whose selling has not begun."""
    supply = [{"date": date(2027, 1, 18), "quantity": capacity}]
    update = {"type": "atp.updated", "time": at(0, 6), "resource": "LINE", "supply": supply}
    [plan] = Simulation(plant).feed(parse_event({"id": 0, **update}))
    return plan


def engine_revenues(plant: Plant, dates: int, seed: int) -> Floats:
    """What each of so many delivery dates earns, from the orders that the engine confirms."""
    fields = market(plant, np.random.default_rng(seed), dates, CAPACITY)
    events = (parse_event({"id": n, "order": n, **each}) for n, each in enumerate(fields))
    run = run_trial(plant, events)["LINE"]
    earned: dict[int, float] = defaultdict(float)
    for order in run.orders:
        earned[order.terms.due] += float(order.terms.unit_price * ledger.total(order.promise.lines))
    return np.array([earned[day] for day, _ in run.supply])

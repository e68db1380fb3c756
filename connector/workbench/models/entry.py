"""What a model's entry consists of."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Any, Generic, NamedTuple

import numpy as np

from connector.workbench.charts import Chart
from decision_engine.catalogue import Plant
from decision_engine.schema.calendar import Calendar
from decision_engine.schema.plans import Plan
from decision_engine.schema.settings import SettingsT
from planners.run import Run

START = date(2027, 1, 4)  # a Monday

Fields = dict[str, Any]


@dataclass(frozen=True)
class Example:
    story: str
    settings: str  # the text of plant.toml
    events: Callable[[Plant, np.random.Generator], Iterable[Fields]]
    """In any order and with no ids, which the demo adds.

    It is called for each policy with the same seed, so that demand may answer to prices.
    """

    baseline: str = "fcfs"
    baseline_name: str = "first come, first served"
    is_cost: bool = False  # the model earns nothing, so its score is shown as a cost


class TextTable(NamedTuple):
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Model(Generic[SettingsT]):
    example: Example
    tables: Callable[[Plan, SettingsT, Calendar], list[TextTable]]
    # Of one resource, under the policy on trial and the baseline. Either run may have no orders.
    charts: Callable[[Run[SettingsT], Run[SettingsT]], list[Chart]]


def on_day(day: int) -> str:
    return (START + timedelta(day)).isoformat()


def at(day: int, hour: float) -> str:
    moment = datetime.combine(START, time()) + timedelta(day, seconds=round(hour * 3600))
    return moment.isoformat()


def arrival(when: str, resource: str, name: str, quantity: float, **terms: str) -> Fields:
    order = {"class": name, "quantity": int(quantity), **terms}
    return {"type": "order.arrived", "time": when, "resource": resource, **order}

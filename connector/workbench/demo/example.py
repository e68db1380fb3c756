"""What a model's demo consists of."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np

from decision_engine.plant import Plant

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


def on_day(day: int) -> str:
    return (START + timedelta(day)).isoformat()


def at(day: int, hour: float) -> str:
    moment = datetime.combine(START, time()) + timedelta(day, seconds=round(hour * 3600))
    return moment.isoformat()

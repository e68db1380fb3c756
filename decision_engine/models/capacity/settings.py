"""Settings of the capacity model."""

from collections.abc import Mapping
from typing import Literal

from pydantic import Field

from decision_engine.schema.demand import Law
from decision_engine.schema.settings import MOST_CLASSES, ClassSettings, ResourceSettings
from decision_engine.schema.values import Amount, Chance, Name

MOST_PERIODS_AHEAD = 400


class CapacityClass(ClassSettings):
    orders_per_period: Amount | None = None
    size: Law | None = None
    lead_time: int | None = Field(None, ge=0, le=MOST_PERIODS_AHEAD)
    service_level: Chance = 0  # the paper's S
    service_penalty: Amount = 0  # its pi

    def check(self) -> None:
        if self.orders_per_period and (self.size is None or self.unit_price is None):
            raise ValueError("a class with orders_per_period also needs size and unit_price")


class CapacitySettings(ResourceSettings):
    model: Literal["capacity"] = "capacity"
    policy: str = "dp"
    repromise: Literal["propose", "auto"] = "propose"
    service_days: int = Field(365, ge=1, le=36_600)
    protection_formula: Literal["corrected", "printed"] = "corrected"
    classes: Mapping[Name, CapacityClass] = Field(default={}, max_length=MOST_CLASSES)

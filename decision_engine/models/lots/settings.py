"""Settings of the lots model."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Literal

from pydantic import Field, field_validator

from decision_engine.schema.demand import Law
from decision_engine.schema.settings import MOST_CLASSES, ClassSettings, ResourceSettings
from decision_engine.schema.values import ZERO, Days, Money, Name, Quantity

LONGEST_LEAD_TIME = 120
LOT_FOR_LOT = "lot_for_lot"


class LotsClass(ClassSettings):
    lead_time: int = Field(ge=1, le=LONGEST_LEAD_TIME)
    demand: Law | None = None


class LotsSettings(ResourceSettings):
    model: Literal["lots"] = "lots"
    policy: str = "auto"
    mode: Literal["decide"] = "decide"  # it refuses no order, so there is nothing to advise on
    setup_cost: Money
    holding_cost: Money = ZERO
    late_cost: Money
    lead_time: int | None = Field(None, ge=1, le=LONGEST_LEAD_TIME)  # of an order with no class
    max_late_periods: Days = 30
    unit_size: Quantity | None = None
    classes: Mapping[Name, LotsClass] = Field(default={}, max_length=MOST_CLASSES)

    @field_validator("late_cost")
    @classmethod
    def _waiting_costs_something(cls, cost: Decimal) -> Decimal:
        if not cost:
            raise ValueError("must be greater than 0, or it would never pay to make an order")
        return cost

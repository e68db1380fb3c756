"""The settings that resources of every model share. Each model extends them."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Literal

from pydantic import Field

from decision_engine.values import ZERO, Money, Name, Quantity, Section

FIRST_COME = "fcfs"
MOST_CLASSES = 200


class ClassSettings(Section):
    """A group of customers."""

    unit_price: Money | None = None


class ResourceSettings(Section):
    """A stocked item or a pool of capacity."""

    model: str
    policy: str
    mode: Literal["decide", "advise"] = "decide"
    step: Quantity = Decimal(1)
    unit_cost: Money = ZERO
    classes: Mapping[Name, ClassSettings] = Field(default={}, max_length=MOST_CLASSES)

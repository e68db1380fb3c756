"""Settings of a product."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any, Literal

from pydantic import Field, field_validator

from decision_engine.schema.demand import DemandClass
from decision_engine.schema.errors import echo
from decision_engine.schema.settings import MOST_CLASSES, ResourceSettings
from decision_engine.schema.values import ZERO, Days, Money, Name, Quantity, Section

MOST_WAYS = 20
MOST_USES = 500


class Way(Section):
    """One unit takes ``uses``, and is delivered ``days`` after the last of them is there."""

    name: Name
    uses: Mapping[Name, Quantity] = Field(min_length=1, max_length=MOST_USES)
    cost: Money = ZERO
    days: Days = 0


class ProductSettings(ResourceSettings):
    model: Literal["product"] = "product"
    policy: str = "dp"
    ways: tuple[Way, ...] = Field(min_length=1, max_length=MOST_WAYS)
    late_cost: Money = ZERO
    backorder_periods: int = Field(7, ge=0)
    arrivals: Literal["poisson", "one_per_period"] = "poisson"
    repromise: Literal["propose", "auto"] = "propose"
    classes: Mapping[Name, DemandClass] = Field(default={}, max_length=MOST_CLASSES)

    @field_validator("ways", mode="before")
    @classmethod
    def _number_the_nameless(cls, ways: Any) -> Any:
        if not isinstance(ways, list | tuple):
            return ways
        return [
            {"name": str(number), **way} if isinstance(way, dict) else way
            for number, way in enumerate(ways, 1)
        ]

    def check(self) -> None:
        names = [way.name for way in self.ways]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"two ways are named {echo(twice[0])}; give each its own name")

    def late_cost_for(self, customer_class: DemandClass | None) -> Decimal:
        own = customer_class.late_cost if customer_class else None
        return self.late_cost if own is None else own

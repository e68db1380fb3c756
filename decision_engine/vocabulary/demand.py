"""A class of customers whose orders come at a rate, as stocked items and products have them."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from decision_engine.vocabulary.errors import echo
from decision_engine.vocabulary.laws import Law
from decision_engine.vocabulary.settings import ClassSettings
from decision_engine.vocabulary.values import Amount, Money, Section

_LONGEST_LEAD_TIME = 3660


def _number_as_law(value: Any) -> Any:
    if isinstance(value, dict | Section):
        return value
    if type(value) not in (int, float) or not 0 <= value <= _LONGEST_LEAD_TIME:
        raise ValueError(
            f"must be a number of periods from 0 to {_LONGEST_LEAD_TIME}, or a law, "
            f"not {echo(value)}"
        )
    return {"law": "table", "values": [value], "chances": [1]}


class DemandClass(ClassSettings):
    late_cost: Money | None = None
    orders_per_period: Amount | None = None
    size: Law | None = None
    weekday: tuple[Amount, ...] | None = Field(None, min_length=7, max_length=7)
    season: tuple[Amount, ...] | None = Field(None, min_length=12, max_length=12)
    lead_time: Annotated[Law, BeforeValidator(_number_as_law)] | None = None

    def check(self) -> None:
        if self.orders_per_period and (self.size is None or self.unit_price is None):
            raise ValueError("a class with orders_per_period also needs size and unit_price")

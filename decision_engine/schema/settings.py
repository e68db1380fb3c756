"""The plant-wide settings, and those that resources of every model share and extend."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Annotated, Any, Literal, Self, TypeVar, get_args

from pydantic import Field, model_validator

from decision_engine.schema.calendar import (
    Calendar,
    Holidays,
    TimeOfDay,
    Weekdays,
    Workdays,
    workdays_of,
)
from decision_engine.schema.quotas import QuotaTable
from decision_engine.schema.values import (
    ZERO,
    Amount,
    Chance,
    Days,
    Money,
    Name,
    Quantity,
    QuantityOrZero,
    Section,
)

FIRST_COME = "fcfs"
MOST_CLASSES = 200

_DEFAULT_FROZEN = 7

Description = Annotated[str, Field(max_length=1000, coerce_numbers_to_str=True)]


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
    multiple: Quantity | None = None
    min_delivery: QuantityOrZero = ZERO
    workdays: Weekdays | None = None
    holidays: Holidays | None = None
    cutoff: TimeOfDay | None = None
    min_shelf_days: Days | None = None
    description: Description = ""
    retired: bool = False
    unlisted_hours: Amount = Field(72, gt=0)
    quotas: QuotaTable = Field(default_factory=dict)

    @model_validator(mode="after")
    def _packs_hold_whole_steps(self) -> Self:
        if self.multiple and self.multiple % self.step:
            raise ValueError(
                f"multiple ({self.multiple:f}) must be a multiple of step ({self.step:f})"
            )
        return self

    @model_validator(mode="after")
    def _quotas_suit_the_model(self) -> Self:
        for name, quota in self.quotas.items():
            if self.model not in ("stock", "capacity", "product"):
                raise ValueError(f"quotas.{name}: the {self.model} model takes no quotas")
            if quota.at_least and self.model == "product":
                raise ValueError(
                    f"quotas.{name}.at_least: a product has no supply to keep; set it on its parts"
                )
        return self

    def working(self, calendar: Calendar) -> Workdays:
        """The plant's workdays, with whichever of the two keys this resource has itself."""
        if self.workdays is None and self.holidays is None:
            return calendar.working
        holidays = calendar.holidays if self.holidays is None else self.holidays
        return workdays_of(self.workdays or calendar.workdays, holidays)

    @classmethod
    def class_settings(cls) -> type[ClassSettings]:
        kind: type[ClassSettings] = get_args(cls.model_fields["classes"].annotation)[1]
        return kind


SettingsT = TypeVar("SettingsT", bound=ResourceSettings)


class Planning(Section):
    window: int = Field(28, ge=1, le=400)
    frozen: int = Field(_DEFAULT_FROZEN, ge=1)
    material_change: Amount = 0.1
    history_days: int = Field(84, ge=1, le=3660)

    @model_validator(mode="before")
    @classmethod
    def _short_window_shortens_the_default(cls, data: Any) -> Any:
        if isinstance(data, dict) and isinstance(data.get("window"), int):
            return {"frozen": max(1, min(_DEFAULT_FROZEN, data["window"])), **data}
        return data

    def check(self) -> None:
        if self.frozen > self.window:
            raise ValueError(f"frozen ({self.frozen}) must be at most window ({self.window})")


class Retention(Section):
    journal_days: Amount = Field(14, gt=0)
    closed_order_days: Amount = Field(90, gt=0)
    open_order_days: Amount = Field(366, gt=0)
    stream_hours: Amount = 24


class Customer(Section):
    customer_class: Name | None = Field(None, alias="class")
    min_fill_rate: Chance | None = None
    transit_days: Days | None = None
    min_shelf_days: Days | None = None
    description: Description = ""
    retired: bool = False


class PlantWide(Section):
    calendar: Calendar = Field(default_factory=lambda: Calendar.model_validate({}))
    planning: Planning = Field(default_factory=lambda: Planning.model_validate({}))
    retention: Retention = Field(default_factory=lambda: Retention.model_validate({}))
    customers: dict[Name, Customer] = Field(default_factory=dict)

"""The events that come in."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    StrictInt,
    ValidationError,
    field_validator,
    model_validator,
)

from decision_engine.vocabulary.errors import RefusalError, describe, echo
from decision_engine.vocabulary.plans import PLAN_FORMAT, Basis
from decision_engine.vocabulary.settings import MOST_CLASSES
from decision_engine.vocabulary.values import (
    Date,
    Days,
    Money,
    Name,
    Quantity,
    SignedQuantity,
    Time,
)

MOST_SUPPLY_LINES = 10_000


class _Message(BaseModel):
    model_config = ConfigDict(frozen=True, extra="ignore", allow_inf_nan=False, defer_build=True)


class _Event(_Message):
    id: Name
    time: Time


class _ResourceEvent(_Event):
    resource: Name


class OrderTerms(_ResourceEvent):
    """What a customer may ask for besides a quantity."""

    customer_class: Name | None = Field(None, alias="class")
    unit_price: Money | None = None
    due: Date | None = None
    latest: Date | None = None
    partial: bool | None = None
    split: bool | None = None
    customer: Name | None = None
    firm: bool | None = None
    backorder: bool | None = None

    @field_validator("customer", mode="before")
    @classmethod
    def _only_a_name_counts(cls, value: object) -> object:
        # Clients may send a blank, or a whole record of their own, under this key.
        return None if value == "" or isinstance(value, dict | list | bool) else value


class OrderArrived(OrderTerms):
    """A new order line, to be answered and booked."""

    type: Literal["order.arrived"]
    order: Name
    quantity: Quantity


class QuoteRequested(OrderTerms):
    """Asks what an order would get now. Holds that only with ``hold_until`` and ``order``."""

    type: Literal["quote.requested"]
    order: Name | None = None
    quantity: Quantity
    hold_until: Time | None = None


class OrderChanged(OrderTerms):
    """New terms for a known order. ``quantity`` is the new total, shipped units included."""

    type: Literal["order.changed"]
    order: Name
    quantity: Quantity | None = None


class OrderCancelled(_ResourceEvent):
    """Takes back ``quantity``, or all that has not left. What was never confirmed goes first."""

    type: Literal["order.cancelled"]
    order: Name
    quantity: Quantity | None = None


class OrderShipped(_ResourceEvent):
    """``quantity``, or all that is open, has left and can no longer be given back."""

    type: Literal["order.shipped"]
    order: Name
    quantity: Quantity | None = None


class OrderReturned(_ResourceEvent):
    """``quantity``, or all that was shipped, is back. Without ``restock`` it cannot be sold."""

    type: Literal["order.returned"]
    order: Name
    quantity: Quantity | None = None
    restock: bool | None = True


class SupplyLine(_Message):
    date: Date
    quantity: SignedQuantity


class AtpUpdated(_ResourceEvent):
    """The ERP's whole uncommitted quantity by date. Replaces the last picture.

    ``replenish_days`` replaces the setting for as long as this picture stands, and null says that
    the supplier is allocating. ``reflects`` has the ids of events past ``through_seq`` that the
    figure already holds.
    """

    type: Literal["atp.updated"]
    supply: list[SupplyLine] = Field(max_length=MOST_SUPPLY_LINES)
    through_seq: Annotated[int, Field(ge=0)] | None = None
    replenish_days: Days | None = None
    reflects: Annotated[list[Name], Field(max_length=MOST_SUPPLY_LINES)] | None = None


class ForecastUpdated(_ResourceEvent):
    """Demand by class, as in the settings, for all dates or those from ``from`` to ``to``."""

    type: Literal["forecast.updated"]
    classes: dict[Name, dict[str, Any]] = Field(max_length=MOST_CLASSES)
    first: Date | None = Field(None, alias="from")
    last: Date | None = Field(None, alias="to")


class BacklogReviewed(_ResourceEvent):
    """Plans the open orders again. Moves nothing without ``apply``."""

    type: Literal["backlog.reviewed"]
    apply: bool | None = None
    summary: bool | None = None


class ClockAdvanced(_Event):
    """Closes the periods before ``time``, for one resource or for all."""

    type: Literal["clock.advanced"]
    resource: Name | None = None


class StoreAccepted(_ResourceEvent):
    """Written by ``atp store accept``: go on after ``seq``, and wait for fresh supply."""

    type: Literal["store.accepted"]
    seq: StrictInt = Field(ge=0, le=10**15)


class PlanPublished(_ResourceEvent):
    """A solved plan. The connector repeats it on the answers once it is in force."""

    type: Literal["plan.published"]
    format: int = PLAN_FORMAT
    plan: StrictInt = Field(ge=1, le=10**12)
    policy: Name
    model: Name
    summary: dict[str, Any]
    basis: Basis
    parameters: dict[str, Any]

    @model_validator(mode="after")
    def _format_is_known(self) -> Self:
        if self.format > PLAN_FORMAT:
            raise ValueError(f"format: {self.format} is newer than this release; upgrade it")
        return self

    def as_message(self) -> dict[str, Any]:
        as_json = {"time": self.time.isoformat(), "basis": self.basis.model_dump(mode="json")}
        return {"id": self.id, "type": self.type, **dict(self), **as_json}


Event = (
    OrderArrived
    | QuoteRequested
    | OrderChanged
    | OrderCancelled
    | OrderShipped
    | OrderReturned
    | AtpUpdated
    | ForecastUpdated
    | BacklogReviewed
    | ClockAdvanced
    | PlanPublished
    | StoreAccepted
)

EVENT_TYPES: dict[str, type[Event]] = {
    get_args(kind.model_fields["type"].annotation)[0]: kind for kind in get_args(Event)
}


def parse_event(fields: Mapping[str, Any]) -> Event:
    """Check an event's fields, or raise ``RefusalError`` naming those that are wrong."""
    name = fields.get("type")
    kind = EVENT_TYPES.get(name) if isinstance(name, str) else None
    if kind is None:
        found = "it is missing" if name is None else f"not {echo(name)}"
        raise RefusalError(f"type: must be one of {', '.join(EVENT_TYPES)}; {found}")
    try:
        return kind.model_validate(fields)
    except ValidationError as error:
        raise RefusalError(describe(error)) from None

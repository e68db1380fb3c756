"""The events that come in."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, Self, get_args

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StrictInt,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from decision_engine.schema.errors import RefusalError, describe, echo
from decision_engine.schema.plans import PLAN_FORMAT, Basis
from decision_engine.schema.repairs import repaired
from decision_engine.schema.settings import MOST_CLASSES
from decision_engine.schema.values import (
    ZERO,
    Date,
    Days,
    Money,
    Name,
    Quantity,
    QuantityOrZero,
    SignedQuantity,
    Time,
)

MOST_SUPPLY_LINES = 10_000
MOST_BASKET_LINES = 500
MOST_FORECASTS = 400
MOST_SCHEDULE_LINES = 400
MOST_CHOSEN_ORDERS = 1000
FROM_THE_BASKET = ("id", "type", "time", "hold_until")  # whatever a line says

_HANDED_DOWN = ("customer", "class", "due", "latest", "arrive_by", "transit_days", "min_shelf_days")


def _only_a_name_counts(value: object) -> object:
    # Clients may send a blank, or a whole record of their own, under this key.
    return None if value == "" or isinstance(value, dict | list | bool) else value


Customer = Annotated[Name | None, BeforeValidator(_only_a_name_counts)]


# Clients have long been free to send anything under these keys.
Remark = Annotated[str | None, BeforeValidator(lambda text: text if type(text) is str else None)]


class _Message(BaseModel):
    model_config = ConfigDict(frozen=True, extra="ignore", allow_inf_nan=False, defer_build=True)


class _Event(_Message):
    id: Name
    time: Time
    by: Remark = None
    note: Remark = None


class Request(_Event):
    """It asks for something, so it may be refused."""


class Action(Request):
    """With ``previewed``, the stamp of a preview, it is refused unless it still does just that."""

    previewed: Name | None = None


class Fact(_Event):
    """It tells what has happened, whatever the sidecar makes of it."""

    may_lower_supply: ClassVar[bool] = False

    @cached_property
    def repairs(self) -> list[str]:
        """What had to be read otherwise than it was written."""
        return []


class _ResourceEvent(_Event):
    resource: Name


class TermFields(_Message):
    """What a customer may ask for besides a quantity."""

    customer_class: Name | None = Field(None, alias="class")
    unit_price: Money | None = None
    due: Date | None = None
    latest: Date | None = None
    partial: bool | None = None
    split: bool | None = None
    customer: Customer = None
    firm: bool | None = None
    fixed: bool | None = None
    backorder: bool | None = None
    multiple: Quantity | None = None
    min_delivery: QuantityOrZero | None = None
    arrive_by: Date | None = None
    transit_days: Days | None = None
    one_way: bool | None = None
    against: Name | None = None
    min_shelf_days: Days | None = None


class OrderTerms(TermFields, _ResourceEvent):
    pass


class Delivery(_Message):
    date: Date
    quantity: Quantity


Schedule = Annotated[list[Delivery], Field(max_length=MOST_SCHEDULE_LINES)]


class OrderArrived(OrderTerms, Request):
    """A new order line, to be answered and booked.

    With ``blanket`` it is an agreement ``until`` a day. A ``schedule`` sets supply aside.
    """

    type: Literal["order.arrived"]
    order: Name
    quantity: Quantity
    blanket: bool | None = None
    until: Date | None = None
    schedule: Schedule | None = None


class QuoteRequested(OrderTerms, Request):
    """Asks what an order would get now. Holds that only with ``hold_until`` and ``order``."""

    type: Literal["quote.requested"]
    order: Name | None = None
    quantity: Quantity
    hold_until: Time | None = None


class Basket(Request):
    """Its lines are read as events of their own, which take what they lack from the basket."""

    line_type: ClassVar[str]

    basket: Name | None = None
    lines: Sequence[OrderArrived | QuoteRequested]
    complete: bool | None = None
    together: bool | None = None
    customer_class: Name | None = Field(None, alias="class")
    due: Date | None = None
    latest: Date | None = None
    arrive_by: Date | None = None
    transit_days: Days | None = None
    min_shelf_days: Days | None = None
    customer: Customer = None

    @property
    def resource(self) -> str:
        """The one whose queue and journal it goes by."""
        return self.lines[0].resource

    def names(self) -> dict[str, str]:
        names = {"basket": self.basket, "customer": self.customer}
        return {key: name for key, name in names.items() if name}

    @model_validator(mode="before")
    @classmethod
    def _hand_down(cls, data: Any) -> Any:
        lines = data.get("lines") if isinstance(data, dict) else None
        if not isinstance(lines, list):
            return data
        if len(lines) > MOST_BASKET_LINES:
            raise ValueError(f"lines: a basket has at most {MOST_BASKET_LINES}, not {len(lines)}")
        shared = {key: data[key] for key in _HANDED_DOWN if data.get(key) is not None}
        fixed = {key: data.get(key) for key in FROM_THE_BASKET} | {"type": cls.line_type}
        filled = [
            {**shared, **{key: own for key, own in line.items() if own is not None}, **fixed}
            if isinstance(line, dict)
            else line
            for line in lines
        ]
        return {**data, "lines": filled}

    @model_validator(mode="after")
    def _lines_fit_together(self) -> Self:
        seen = set()
        for number, line in enumerate(self.lines):
            if line.order and (line.resource, line.order) in seen:
                raise ValueError(
                    f"lines.{number}.order: {echo(line.order)} comes twice; give each line its own"
                )
            seen.add((line.resource, line.order))
            if line.type == "order.arrived" and line.blanket:
                raise ValueError(f"lines.{number}.blanket: send a blanket order by itself")
            if line.backorder and self.complete:
                raise ValueError(
                    f"lines.{number}.backorder: a line that waits would later be confirmed alone, "
                    "so a complete basket cannot have one"
                )
        return self


class BasketArrived(Basket):
    """Order lines, decided at once. ``complete``: all in full or none. ``together``: one date."""

    line_type = "order.arrived"

    type: Literal["basket.arrived"]
    basket: Name
    lines: Annotated[list[OrderArrived], Field(min_length=1)]


class BasketRequested(Basket):
    """Asks what a basket would get now. ``hold_until`` holds that for each line's ``order``."""

    line_type = "quote.requested"

    type: Literal["basket.requested"]
    lines: Annotated[list[QuoteRequested], Field(min_length=1)]
    hold_until: Time | None = None


class OrderChanged(OrderTerms, Action):
    """New terms for a known order. ``quantity`` is the new total, shipped units included."""

    type: Literal["order.changed"]
    order: Name
    quantity: Quantity | None = None
    until: Date | None = None
    schedule: Schedule | None = None


class OrderOverridden(_ResourceEvent, Action):
    """A planner gives an order all that it can have, whatever the plan would keep back.

    With ``from``, it may also have the supply of that other order, which gets what is left.
    """

    type: Literal["order.overridden"]
    order: Name
    giver: Name | None = Field(None, alias="from")


class OrderCancelled(_ResourceEvent, Fact):
    """Takes back ``quantity``, or all that has not left. What was never confirmed goes first.

    With ``promised_for`` only confirmed units go, and first those promised for that day.
    """

    type: Literal["order.cancelled"]
    order: Name
    quantity: Quantity | None = None
    promised_for: Date | None = None


class OrderShipped(_ResourceEvent, Fact):
    """``quantity``, or all that is open, has left and can no longer be given back."""

    may_lower_supply = True

    type: Literal["order.shipped"]
    order: Name
    quantity: Quantity | None = None


class OrderReturned(_ResourceEvent, Fact):
    """``quantity``, or all that was shipped, is back. Without ``restock`` it cannot be sold."""

    type: Literal["order.returned"]
    order: Name
    quantity: Quantity | None = None
    restock: bool | None = True


class OrderAdopted(OrderTerms, Fact):
    """An order that the ERP has promised by itself, as it stands. Nothing is decided.

    ``lines`` are still to leave. ``shipped`` units have left, and count as promised for ``due``.
    ``ordered`` is when the customer asked, if that was before ``time``.
    """

    may_lower_supply = True

    type: Literal["order.adopted"]
    order: Name
    quantity: Quantity
    lines: list[Delivery] = Field([], max_length=MOST_SUPPLY_LINES)
    shipped: SignedQuantity = ZERO
    ordered: Time | None = None

    @model_validator(mode="after")
    def _is_no_more_than_ordered(self) -> Self:
        if self.shipped < 0:
            raise ValueError(f"shipped: must be 0 or more, not {self.shipped:f}")
        if (promised := self.shipped + sum(line.quantity for line in self.lines)) > self.quantity:
            raise ValueError(f"quantity: must be at least the {promised:f} in lines and shipped")
        return self


class SupplyLine(_Message):
    date: Date
    quantity: SignedQuantity
    expires: Date | None = None


class Receipt(_Message):
    """Goods that are ordered, and have not come yet."""

    date: Date
    quantity: QuantityOrZero
    id: Name | None = None
    supplier: Name | None = None
    expires: Date | None = None


Receipts = Annotated[list[Receipt], Field(max_length=MOST_SUPPLY_LINES)]


def _none_if_unreadable(value: object, read: ValidatorFunctionWrapHandler) -> object:
    # Clients have been free to send anything under this key, and no supply rests on it.
    try:
        return read(value)
    except ValidationError:
        return None


class AtpUpdated(_ResourceEvent, Fact):
    """The ERP's whole uncommitted quantity by date. Replaces the last snapshot.

    ``replenish_days`` replaces the setting for as long as this snapshot stands, and null says that
    the supplier is allocating. ``reflects`` has the ids of events past ``through_seq`` that the
    figure already holds. ``stated_cost`` and ``stated_step`` likewise replace the settings
    ``unit_cost`` and ``step``. With ``compare_ledgers``, it is answered by ``supply.compared``.
    ``receipts`` add no supply. They name the open purchases, to learn how those keep their dates.
    """

    may_lower_supply = True

    type: Literal["atp.updated"]
    supply: list[SupplyLine] = Field(max_length=MOST_SUPPLY_LINES)
    through_seq: Annotated[int, Field(ge=0)] | None = None
    replenish_days: Days | None = None
    reflects: Annotated[list[Name], Field(max_length=MOST_SUPPLY_LINES)] | None = None
    stated_cost: Money | None = None
    stated_step: Quantity | None = None
    compare_ledgers: bool | None = None
    receipts: Annotated[Receipts | None, WrapValidator(_none_if_unreadable)] = None


class StockBatch(_Message):
    """Units on hand. ``expires`` is the last day on which they may leave."""

    quantity: QuantityOrZero
    expires: Date | None = None


class OpenLine(TermFields):
    """What the ERP has yet to ship of an order, on one date."""

    order: Name
    quantity: QuantityOrZero
    date: Date
    ordered: Time | None = None


class SupplyStated(_ResourceEvent, Fact):
    """The ERP's plain facts about a stocked item or a product, all as they stood at ``time``.

    ``on_hand`` is physically there, promised or not. A list that is left out is empty, unless
    ``unchanged`` names it: then that part is not stated, and stays as it was.
    """

    may_lower_supply = True

    type: Literal["supply.stated"]
    on_hand: SignedQuantity | None = None
    batches: Annotated[list[StockBatch], Field(max_length=MOST_SUPPLY_LINES)] | None = None
    receipts: Receipts | None = None
    open_orders: Annotated[list[OpenLine], Field(max_length=MOST_SUPPLY_LINES)] | None = None
    unchanged: tuple[Literal["on_hand", "receipts", "open_orders"], ...] = ()
    replenish_days: Days | None = None


class DemandLine(_Message):
    first: Date = Field(alias="from")
    last: Date = Field(alias="to")
    quantity: QuantityOrZero


class ForecastUpdated(_ResourceEvent, Fact):
    """Expected demand: a ``demand`` for each span of days, or ``classes`` as in the settings.

    ``from`` and ``to`` limit ``classes`` to those dates.
    """

    type: Literal["forecast.updated"]
    classes: Annotated[dict[Name, dict[str, Any]], Field(max_length=MOST_CLASSES)] | None = None
    first: Date | None = Field(None, alias="from")
    last: Date | None = Field(None, alias="to")
    demand: Annotated[list[DemandLine], Field(max_length=MOST_FORECASTS)] | None = None

    @model_validator(mode="after")
    def _says_what_to_expect(self) -> Self:
        if self.classes is None and self.demand is None:
            raise ValueError("classes: is required, unless there is a demand")
        return self


class ResourceUpdated(_ResourceEvent, Action):
    """Creates, changes or retires an item or a product. ``settings`` has keys of ``plant.toml``.

    Keys that are left out stay, and null returns one to the file's value.
    """

    type: Literal["resource.updated"]
    settings: dict[str, Any]


class CustomerUpdated(Action):
    """As ``resource.updated``, for a customer."""

    type: Literal["customer.updated"]
    customer: Name
    settings: dict[str, Any]

    @property
    def resource(self) -> None:
        return None


class BacklogReviewed(_ResourceEvent, Action):
    """Plans the open orders again, or only ``orders``. Moves nothing without ``apply``."""

    type: Literal["backlog.reviewed"]
    apply: bool | None = None
    summary: bool | None = None
    orders: Annotated[list[Name], Field(max_length=MOST_CHOSEN_ORDERS)] | None = None


class ClockAdvanced(Fact):
    """Closes the periods before ``time``, for one resource or for all."""

    type: Literal["clock.advanced"]
    resource: Name | None = None


class StoreAccepted(_ResourceEvent, Fact):
    """Written by ``atp store accept``: go on after ``seq``, and wait for fresh supply."""

    type: Literal["store.accepted"]
    seq: StrictInt = Field(ge=0, le=10**15)


class SupplyDoubted(_ResourceEvent, Fact):
    """A fact was lost that may have lowered supply. A worker writes this when it refuses one.

    Nothing is confirmed until a supply update comes that is not stamped before ``since``.
    """

    type: Literal["supply.doubted"]
    reason: Annotated[str, Field(max_length=2000)]
    event: Name | None = None
    since: Time | None = None


class PlanPublished(_ResourceEvent, Fact):
    """A solved plan. The connector repeats it on the answers once it is in force."""

    type: Literal["plan.published"]
    format: int = PLAN_FORMAT
    plan: StrictInt = Field(ge=1, le=10**12)
    policy: Name
    model: Name
    summary: dict[str, Any]
    basis: Basis
    parameters: dict[str, Any]
    suppliers: list[dict[str, Any]] | None = None  # their record with the other items

    @model_validator(mode="after")
    def _format_is_known(self) -> Self:
        if self.format > PLAN_FORMAT:
            raise ValueError(f"format: {self.format} is newer than this release; upgrade it")
        return self

    def as_message(self) -> dict[str, Any]:
        as_json = {"time": self.time.isoformat(), "basis": self.basis.model_dump(mode="json")}
        fields = {key: value for key, value in self if value is not None}
        return {"id": self.id, "type": self.type, **fields, **as_json}


Event = (
    OrderArrived
    | QuoteRequested
    | BasketArrived
    | BasketRequested
    | OrderAdopted
    | OrderChanged
    | OrderOverridden
    | OrderCancelled
    | OrderShipped
    | OrderReturned
    | AtpUpdated
    | SupplyStated
    | ResourceUpdated
    | CustomerUpdated
    | ForecastUpdated
    | BacklogReviewed
    | ClockAdvanced
    | PlanPublished
    | StoreAccepted
    | SupplyDoubted
)

EVENT_TYPES: dict[str, type[Event]] = {
    get_args(kind.model_fields["type"].annotation)[0]: kind for kind in get_args(Event)
}
# Asking these is ten times as quick as ``isinstance`` on a pydantic class.
BASKET_TYPES = frozenset(name for name, kind in EVENT_TYPES.items() if issubclass(kind, Basket))


SNAPSHOTS = ("atp.updated", "supply.stated")
MASTER_DATA = ("resource.updated", "customer.updated")
SUPPLY_FACTS = frozenset(
    name for name, kind in EVENT_TYPES.items() if issubclass(kind, Fact) and kind.may_lower_supply
)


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
        if name in SUPPLY_FACTS and (mended := repaired(kind, fields, error)):
            fact, notes = mended
            if isinstance(fact, Fact):
                fact.repairs.extend(notes)
            return fact
        raise RefusalError(describe(error)) from None

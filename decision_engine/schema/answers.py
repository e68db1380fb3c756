"""The answers that go out. They are plain dictionaries; these types define their schema."""

from decimal import Decimal
from typing import Any, Literal, NotRequired, TypeAlias

from typing_extensions import TypedDict  # pydantic cannot read typing's before Python 3.12

Answer: TypeAlias = dict[str, Any]
Outcome: TypeAlias = Literal["accepted", "late", "partial", "rejected"]
Code: TypeAlias = Literal[
    "available",
    "no_supply",
    "too_late",
    "reserved",
    "below_cost",
    "below_price",
    "pack_size",
    "cancelled",
    "out_of_date",
    "incomplete",
    "day_off",
    "due_passed",
    "supply_in_doubt",
    "after_cutoff",
    "over_blanket",
    "too_old",
    "over_quota",
]
Cause: TypeAlias = Literal["store_lost", "fact_refused", "clock_wrong"]

# Rises with a release that answers otherwise, so that a recording is replayed by its own rules.
EDITION = 3
FAIR_BOOK = 3  # the first in which lateness decides who gives way, and baskets stay together


class Envelope(TypedDict):
    id: str
    time: str
    resource: str
    in_reply_to: NotRequired[str]


class DeliveryLine(TypedDict):
    """A line with a ``source`` rests on supply that the ERP has yet to order.

    It leaves on ``date``, and says when it ``arrives`` if the order has days in transit.
    """

    date: str
    quantity: Decimal
    arrives: NotRequired[str]
    source: NotRequired[Literal["replenishment"]]
    on_time_chance: NotRequired[float]  # where it rests on a receipt, and receipts have failed


class Take(TypedDict):
    """All that a product's order has booked on one resource, for one way. A quote has no seq."""

    resource: str
    seq: NotRequired[int]
    way: str
    lines: list[DeliveryLine]


def without_seq(takes: list[Answer]) -> list[Answer]:
    """For takes that are not booked."""
    return [{key: each for key, each in take.items() if key != "seq"} for take in takes]


class _OrderAnswer(Envelope):
    customer: NotRequired[str]
    takes: NotRequired[list[Take]]


class Confirmation(TypedDict):
    outcome: Outcome
    confirmed: Decimal
    lines: list[DeliveryLine]


class _Decision(_OrderAnswer, Confirmation):
    policy: str
    plan: int | None
    code: Code
    reason: str
    explain: dict[str, Any]
    advice: NotRequired[Confirmation]
    against: NotRequired[str]
    remaining: NotRequired[Decimal]  # of the blanket order or the hold


class OrderDecided(_Decision):
    """The promise that stands. After a change, ``changed`` says whether it was met."""

    type: Literal["order.decided"]
    order: str
    seq: int
    changed: NotRequired[bool]
    blanket: NotRequired[bool]  # then ``lines`` are only set aside, and not to be booked
    until: NotRequired[str]
    fixed: NotRequired[bool]


class QuoteAnswered(_Decision):
    """What an order would get, and the lowest ``unit_price`` that gets all of it, if any does."""

    type: Literal["quote.answered"]
    order: NotRequired[str]
    unit_price: Decimal | None
    hold_until: NotRequired[str]


class BasketDecided(Envelope):
    """Follows the ``order.decided`` of each of its ``orders``."""

    type: Literal["basket.decided"]
    basket: str
    customer: NotRequired[str]
    outcome: Outcome
    orders: list[str]


class QuotedLine(Confirmation):
    resource: str
    order: NotRequired[str]
    code: Code
    reason: str
    explain: dict[str, Any]
    takes: NotRequired[list[Take]]
    hold_until: NotRequired[str]
    against: NotRequired[str]
    remaining: NotRequired[Decimal]


class BasketQuoted(Envelope):
    """What each of a basket's ``lines`` would get."""

    type: Literal["basket.quoted"]
    basket: NotRequired[str]
    customer: NotRequired[str]
    outcome: Outcome
    lines: list[QuotedLine]
    hold_until: NotRequired[str]


class OrderReleased(_OrderAnswer):
    """What a cancellation gave back, and what is still ``open``."""

    type: Literal["order.released"]
    order: str
    seq: int
    quantity: Decimal
    open: Decimal
    reason: str
    held: NotRequired[Decimal]
    remaining: NotRequired[Decimal]
    lines: NotRequired[list[DeliveryLine]]


class ShipmentRecorded(_OrderAnswer):
    """What a shipment closed. ``excess`` was never promised, and is taken from what is free."""

    type: Literal["shipment.recorded"]
    order: str
    seq: int
    quantity: Decimal
    open: Decimal
    excess: Decimal


class ReturnRecorded(_OrderAnswer):
    """What came back, and how much of it is free again. ``excess`` had never been shipped."""

    type: Literal["return.recorded"]
    order: str
    seq: int
    quantity: Decimal
    restocked: Decimal
    excess: Decimal


class PromiseAtRisk(_OrderAnswer):
    """Supply no longer covers ``short`` units of this order on their dates."""

    type: Literal["promise.at_risk"]
    order: str
    short: Decimal
    reason: str
    proposal: NotRequired[list[DeliveryLine]]
    parts: NotRequired[list[str]]
    renewed: NotRequired[bool]  # only the proposal is new


class PromiseRestored(_OrderAnswer):
    """Supply covers an order that was at risk."""

    type: Literal["promise.restored"]
    order: str


class SupplyRequested(Envelope):
    """The sidecar needs a supply update, for this ``cause``. No seq up to this one is to come."""

    type: Literal["supply.requested"]
    seq: int
    cause: Cause
    reason: str


class SupplyCompared(Envelope):
    """By how many units a snapshot corrected the ledger, and each order's ``open`` quantity."""

    type: Literal["supply.compared"]
    drift: Decimal
    last_seq: int
    open: dict[str, Decimal]


class SupplyNetted(Envelope):
    """Ends the answers to ``supply.stated``, with how many orders it ``adopted`` and ``amended``.

    ``unlisted`` names promises that stay reserved, though no snapshot has listed them yet.
    """

    type: Literal["supply.netted"]
    adopted: int
    amended: int
    unlisted: list[str]
    uncommitted: list[DeliveryLine]


class SettingsChanged(TypedDict):
    """The ``keys`` of a ``resource`` or ``customer`` that an update gave another value."""

    id: str
    type: Literal["settings.changed"]
    time: str
    resource: str | None
    customer: NotRequired[str]
    in_reply_to: str
    keys: list[str]
    version: int


class EventRefused(TypedDict):
    """A message that was not acted on. A body that is not UTF-8 is in ``body_base64``."""

    id: str
    type: Literal["event.refused"]
    time: str
    resource: str | None
    in_reply_to: NotRequired[str]
    reason: str
    body: str
    body_base64: NotRequired[str]
    truncated: NotRequired[bool]


COMMON_ANSWERS: dict[str, type] = {
    "order.decided": OrderDecided,
    "quote.answered": QuoteAnswered,
    "basket.decided": BasketDecided,
    "basket.quoted": BasketQuoted,
    "order.released": OrderReleased,
    "shipment.recorded": ShipmentRecorded,
    "return.recorded": ReturnRecorded,
    "promise.at_risk": PromiseAtRisk,
    "promise.restored": PromiseRestored,
    "supply.requested": SupplyRequested,
    "supply.compared": SupplyCompared,
    "supply.netted": SupplyNetted,
    "settings.changed": SettingsChanged,
}


class _AboutAnOrder(Envelope):
    order: str
    customer: NotRequired[str]
    reason: str


class _NewDates(_AboutAnOrder, Confirmation):
    previous: list[DeliveryLine]
    waiting: Decimal
    code: Code
    explain: dict[str, Any]
    takes: NotRequired[list[Take]]


class PromiseProposed(_NewDates):
    """What a review would make of the order. Nothing has moved, and nothing is held."""

    type: Literal["promise.proposed"]


class PromiseChanged(_NewDates):
    """``lines`` replace the ``previous`` ones, and the order is not at risk."""

    type: Literal["promise.changed"]
    seq: int


class BacklogSummary(Envelope):
    """Ends a review that asked for a ``summary``."""

    type: Literal["backlog.summary"]
    applied: bool
    moves: int


class HoldExpired(_AboutAnOrder):
    """A quote's ``quantity`` is not held any more."""

    type: Literal["hold.expired"]
    quantity: Decimal


class HoldReduced(_AboutAnOrder):
    """A shortage took ``quantity`` from a hold, which still has ``held``."""

    type: Literal["hold.reduced"]
    quantity: Decimal
    held: Decimal
    lines: NotRequired[list[DeliveryLine]]


class HoldChanged(_AboutAnOrder):
    """More is set aside for a blanket order, or for other days."""

    type: Literal["hold.changed"]
    held: Decimal
    lines: list[DeliveryLine]


BACKLOG_ANSWERS: dict[str, type] = {
    "promise.proposed": PromiseProposed,
    "promise.changed": PromiseChanged,
    "backlog.summary": BacklogSummary,
    "hold.expired": HoldExpired,
    "hold.reduced": HoldReduced,
    "hold.changed": HoldChanged,
}

"""The answers about new dates and holds."""

from decimal import Decimal
from typing import Any, Literal, NotRequired

from decision_engine.vocabulary.answers import Code, Confirmation, DeliveryLine, Envelope, Take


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


BACKLOG_ANSWERS: dict[str, type] = {
    "promise.proposed": PromiseProposed,
    "promise.changed": PromiseChanged,
    "backlog.summary": BacklogSummary,
    "hold.expired": HoldExpired,
    "hold.reduced": HoldReduced,
}

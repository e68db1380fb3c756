"""What a stock plan is asked, and what it answers.

A plan only says how much of each option it would sell. Dates, whole orders and single
deliveries are dealt with once for all plans, in ``choosing``.
"""

from decimal import Decimal
from typing import Any, Protocol

from decision_engine.ledger import Line
from decision_engine.ledger.orders import Terms
from decision_engine.schema.calendar import Day
from decision_engine.schema.values import Record

TIE = 1e-6  # plans travel as float32, so prices closer than this share are equal


class Option(Record, frozen=True):
    """A free lot that could serve the order."""

    arrival: Day
    free: Decimal
    delivery: Day
    gain: float  # a unit's margin, less lateness and holding until delivery


class Request(Record, frozen=True):
    terms: Terms
    today: Day
    row: int  # periods since the plan's first
    step: Decimal
    lots: list[Line]  # everything that is free, also what this order cannot use
    taken: dict[str, str]  # from each allocation, if the plan has any
    margin: float = 0.0  # of a unit, for an order that names ``latest``


class Offer(Record, frozen=True):
    """The quantity taken from each of the first options, and what the plan thinks it is worth."""

    takes: list[Decimal]
    opportunity_cost: float | None = None
    explain: dict[str, Any] | None = None


class Rationing(Protocol):
    def offer(self, request: Request, options: list[Option]) -> Offer:
        """Options come best first. An order with ``partial`` false is dropped unless whole."""


class InTurn:
    """First come, first served."""

    def offer(self, request: Request, options: list[Option]) -> Offer:
        terms = request.terms
        wanted, takes = terms.quantity, []
        for option in options:
            waits_at_a_loss = option.gain <= 0 and option.arrival > max(terms.due, request.today)
            waits_for_free = terms.latest is not None and option.gain >= request.margin
            if not wanted or (waits_at_a_loss and not waits_for_free):
                break
            takes.append(option.free if option.free < wanted else wanted)
            wanted -= takes[-1]
        return Offer(takes)


def whole_steps(amount: float, step: Decimal) -> Decimal:
    """Round a plan's float down to an exact quantity."""
    return int(max(amount, 0.0) / float(step) + 1e-6) * step

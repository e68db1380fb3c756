"""What a capacity plan is asked, and what it answers."""

from typing import NamedTuple, Protocol

from decision_engine.ledger import Lines
from decision_engine.ledger.state import ModelState
from decision_engine.schema.calendar import Calendar, Day


class Request(NamedTuple):
    """An order that fits."""

    customer_class: str | None
    margin: float  # of a unit
    quantity: float
    step: float
    ready: Day
    free: Lines  # before the order
    model_state: ModelState
    calendar: Calendar
    period: int
    row: int  # periods since the plan's first
    elapsed: float  # the share of this period that has passed


class Verdict(NamedTuple):
    is_taken: bool
    protected: float  # of what is free by the order's date, the part that it may not use
    figures: dict[str, float]


class Rationing(Protocol):
    def judge(self, request: Request) -> Verdict: ...

"""What the engine knows about one resource, apart from its orders and movements.

The state stays small however many orders are open, so copying and storing it is cheap.
``Position`` is stored as an array: a new field goes last and has a default.
"""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any, NamedTuple, TypeAlias

from decision_engine.ledger import Lines
from decision_engine.ledger.weeks import Week
from decision_engine.vocabulary.calendar import Day, Instant
from decision_engine.vocabulary.plans import Plan
from decision_engine.vocabulary.values import ZERO

Book: TypeAlias = Mapping[str, Any]  # ``Position.book``, for those who only read it


class Picture(NamedTuple):
    """The supply update in force."""

    time: Instant
    reflected_seq: int
    forgotten_seq: int  # no later update may need the movements up to here
    expected: Lines  # receipts that lay ahead when the ERP reported them
    overdue: Decimal = ZERO  # those whose date has passed since
    replenish_days: int | None = None  # as this picture states them
    is_allocated: bool = False  # it states that ordering more brings no more
    held: Lines = ()  # the overdue receipts that are held back, by the day they were expected
    reflects: tuple[str, ...] = ()  # events that it holds, whatever their seq
    by_day: tuple[Day, ...] = ()  # the Mondays of weekly periods that it gives day by day
    unit_cost: Decimal | None = None  # these two replace their settings
    step: Decimal | None = None


class Recovery(NamedTuple):
    """The store lost some of what happened up to this seq and time."""

    seq: int
    since: Instant


class Held(NamedTuple):
    """All holds together."""

    until: Instant  # of the first to run out
    lines: Lines


class Review(NamedTuple):
    """A review of the open orders that is under way."""

    event: str
    apply: bool
    is_asked_for: bool = False
    summary: bool = False
    is_outdated: bool = False  # an automatic one must follow
    round: int = 0  # 0 for the orders at risk; then the late and waiting, while any gains
    after: tuple[int, Decimal, float, str] | None = None  # the rank of the last order seen
    moves: int = 0
    has_moved: bool = False  # in this round
    # How things would stand if what it has proposed were done:
    free: Lines | None = None
    ledger: Lines | None = None
    book: dict[str, Any] | None = None


class Position(NamedTuple):
    """The part of the state that changes with nearly every event."""

    model: str = ""
    now: Instant = 0.0
    today: Day = 0
    seq: int = 0
    uncommitted: Lines = ()
    picture: Picture | None = None
    at_risk: bool = False
    revision: int = 0  # rises when the plan must be solved again
    drift: float = 0.0  # supply changes that no plan foresaw, summed for ever
    book: dict[str, Any] = {}  # noqa: RUF012 - the model's own JSON data; replaced, never changed
    week: Week | None = None  # the latest of the record
    recovery: Recovery | None = None
    held: Held | None = None
    review: Review | None = None

    def wakes_at(self) -> Instant | None:
        """When the resource needs a ``clock.advanced``, other than at midnight."""
        return self.now if self.review else self.held.until if self.held else None


class Forecast(NamedTuple):
    """Each class's settings as JSON, for the days from ``first`` to ``last``."""

    first: Day
    last: Day
    classes: dict[str, str]
    received: Day = 0


class ResourceState(NamedTuple):
    resource: str
    position: Position = Position()
    forecasts: tuple[Forecast, ...] = ()  # a later one overrides an earlier one
    plan: Plan | None = None
    weeks: tuple[Week, ...] = ()  # the record before ``position.week``, oldest first

"""What the engine knows about one resource, apart from its orders and movements.

The state stays small however many orders are open, so copying and storing it is cheap.
All of it is stored as arrays: a new field goes last and has a default.
"""

from collections.abc import Mapping
from decimal import Decimal
from typing import Any, NamedTuple, TypeAlias

from decision_engine.ledger import Lines
from decision_engine.ledger.punctuality import Punctuality
from decision_engine.ledger.quota_use import QuotaUse
from decision_engine.ledger.shelf import NEVER, Shelf
from decision_engine.ledger.weeks import Week
from decision_engine.schema.answers import Cause
from decision_engine.schema.calendar import Day, Instant
from decision_engine.schema.plans import Plan
from decision_engine.schema.values import ZERO, Record

ModelState: TypeAlias = Mapping[str, Any]  # ``Position.book``, for those who only read it
Place: TypeAlias = tuple[int, Decimal, float, str]  # an order's rank, and its name
Costs: TypeAlias = tuple[Decimal, Decimal, str]  # unit cost, step and period
NO_COSTS: Costs = (ZERO, ZERO, "")  # of a plan that must not be used


class Snapshot(NamedTuple):
    """The supply update in force."""

    time: Instant
    reflected_seq: int
    forgotten_seq: int  # no later update may need the movements up to here
    expected: Lines  # receipts that lay ahead when the ERP reported them
    overdue: Decimal = ZERO  # those whose date has passed since
    replenish_days: int | None = None  # as this snapshot states them
    is_allocated: bool = False  # it states that ordering more brings no more
    held: Lines = ()  # the overdue receipts that are held back, by the day they were expected
    reflects: tuple[str, ...] = ()  # events that it holds, whatever their seq
    by_day: tuple[Day, ...] = ()  # the Mondays of weekly periods that it gives day by day
    unit_cost: Decimal | None = None  # these two replace their settings
    step: Decimal | None = None
    is_gross: bool = False  # a snapshot has seemed to leave out the promises, which was said


class Purchase(NamedTuple):
    day: Day
    quantity: Decimal
    id: str | None = None
    supplier: str | None = None
    expires: Day = NEVER


class Statement(NamedTuple):
    """The plain facts behind the snapshot, where the ERP stated those."""

    on_hand: Decimal
    receipts: tuple[Purchase, ...] = ()
    shipped: tuple[tuple[Instant, Decimal], ...] = ()  # since then, as far as events have told


class Recovery(NamedTuple):
    """The store lost some of what happened up to this seq and time."""

    seq: int
    since: Instant


class Doubt(NamedTuple):
    """The figure in force may be too high, until a snapshot comes that is not older than this."""

    since: Instant
    event: str
    reason: str
    cause: Cause = "fact_refused"


class Held(NamedTuple):
    """All holds together."""

    until: Instant  # of the first to run out
    lines: Lines


class RiskCheck(NamedTuple):
    """A walk through a large book, best order first, that tells each what it now lacks."""

    event: str
    after: Place | None = None
    proposed: dict[str, Lines] = {}  # noqa: RUF012 - what its proposals have taken of each resource
    next_event: str = ""  # supply has changed again, so another walk must follow


class Progress(NamedTuple):
    """How far a review has come on one resource."""

    after: Place | None = None
    # How things would stand if what it has proposed were done:
    free: Lines | None = None
    ledger: Lines | None = None
    model_state: dict[str, Any] | None = None
    quota_use: QuotaUse | None = None


class Review(NamedTuple):
    """A review of the open orders that is under way."""

    event: str
    apply: bool
    is_asked_for: bool = False
    summary: bool = False
    is_outdated: bool = False  # an automatic one must follow
    round: int = 0  # 0 for the orders at risk; then the late and waiting, while any gains
    after: Place | None = None
    moves: int = 0
    has_moved: bool = False  # in this round
    free: Lines | None = None
    ledger: Lines | None = None
    model_state: dict[str, Any] | None = None
    others: dict[str, Progress] = {}  # noqa: RUF012 - of the products and parts that it reaches
    waits: int = 0  # steps in which it has waited for a risk check
    quota_use: QuotaUse | None = None

    def progress(self, own: str) -> dict[str, Progress]:
        mine = Progress(self.after, self.free, self.ledger, self.model_state, self.quota_use)
        return {own: mine, **self.others}

    def with_progress(self, own: str, progress: dict[str, Progress]) -> "Review":
        others = {name: each for name, each in progress.items() if name != own}
        return self._replace(**progress.get(own, Progress())._asdict(), others=others)


class Position(Record, frozen=True):
    """The part of the state that changes with nearly every event."""

    model: str = ""
    now: Instant = 0.0
    today: Day = 0
    seq: int = 0
    uncommitted: Lines = ()
    snapshot: Snapshot | None = None
    at_risk: bool = False
    revision: int = 0  # rises when the plan must be solved again
    drift: float = 0.0  # supply changes that no plan foresaw, summed for ever
    model_state: dict[str, Any] = {}  # noqa: RUF012 - the model's own JSON; never changed
    week: Week | None = None  # the latest of the record
    recovery: Recovery | None = None
    held: Held | None = None
    review: Review | None = None
    open_orders: int = 0  # roughly; each risk check counts them anew
    risk_check: RiskCheck | None = None
    doubt: Doubt | None = None
    relief: Day = 0  # by when late supply has eased a shortage
    plan_costs: Costs | None = None  # when the plan was adopted
    statement: Statement | None = None
    punctuality: Punctuality | None = None
    quota_use: QuotaUse | None = None
    shelf: Shelf | None = None  # of stock that expires

    def wakes_at(self) -> Instant | None:
        """When the resource needs a ``clock.advanced``, other than at midnight."""
        if self.review or self.risk_check:
            return self.now
        return self.held.until if self.held else None


class Forecast(NamedTuple):
    """Each class's settings as JSON, for the days from ``first`` to ``last``."""

    first: Day
    last: Day
    classes: dict[str, str]
    received: Day = 0
    quantity: Decimal | None = None  # in all; it then only scales the classes that apply anyway


class ResourceState(NamedTuple):
    resource: str
    position: Position = Position()
    forecasts: tuple[Forecast, ...] = ()  # a later one overrides an earlier one
    plan: Plan | None = None
    weeks: tuple[Week, ...] = ()  # the record before ``position.week``, oldest first

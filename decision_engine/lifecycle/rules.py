"""What a model supplies to the engine."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Generic, NamedTuple, Protocol, Self, TypeAlias

from decision_engine.ledger import Lines
from decision_engine.ledger.builds import Builds
from decision_engine.ledger.orders import Order, Promise, Terms
from decision_engine.ledger.supply import Supply
from decision_engine.lifecycle.transaction import Fence, Transaction
from decision_engine.lifecycle.view import View
from decision_engine.schema.calendar import Day
from decision_engine.schema.events import Event
from decision_engine.schema.plans import Parameters
from decision_engine.schema.settings import FIRST_COME, SettingsT
from decision_engine.schema.values import ZERO


class Move(NamedTuple):
    """An order's new open deliveries, and the supply that they take."""

    order: Order
    lines: Lines
    bookings: Lines
    explain: dict[str, Any] | None = None  # of the model's decision, if it was asked
    reserve: Decimal = ZERO  # the stock that this decision had to leave
    sourced: Promise | None = None  # of a product: the decision that says which parts it takes


Leftover: TypeAlias = dict[str, Lines]
"""What covered promises and earlier moves leave of any resource that it is asked for."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Repromising(Generic[SettingsT]):
    """What a review of the open orders needs of a model."""

    late_cost: Callable[[View[SettingsT], Terms], Decimal] | None = None

    bookings: Callable[[Lines, Day, Decimal], Lines] | None = None
    """Where a whole delivery for a day takes its quantity from what is free, if not on that day."""

    tidy: Callable[[Transaction[SettingsT]], None] | None = None
    """Runs once many orders have moved, in place of what ``on_order`` would do after each."""

    later_dates: (
        Callable[[Transaction[SettingsT], Sequence[Order], Leftover], list[Move]] | None
    ) = None
    """New dates for orders at risk, which it takes out of the leftover, if not from own supply."""

    earlier_dates: Callable[[Transaction[SettingsT], Order], Iterator[Move]] | None = None
    """Likewise, what a late or waiting order can gain. Each move is booked before the next."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Rules(Generic[SettingsT]):
    """A model is its settings, its plan shapes, functions that decide, and hooks that act."""

    settings: type[SettingsT]
    shapes: tuple[type[Parameters], ...]
    supply: Supply

    decide: Callable[[View[SettingsT], Terms, Lines], Promise]
    """Answers ``terms``, for an order or a quote.

    On a change, the old promise is already back in ``view.uncommitted``, and the third argument
    holds its lines if the customer may keep them. With ``view.plan`` None it must not fail.
    """

    first_come: str = FIRST_COME
    """The policy that answers in advise mode."""

    supply_in_cycles: bool = False
    """A supply line lasts until the next one, and not for its period."""

    partial_by_default: bool = False
    needs_price: bool = True
    """False lets an order come with no price, which then counts as 0.

    A quote needs none either where the model has its own ``lowest_price``.
    """

    holds_elsewhere: bool = False
    """It has no supply, but a quote can hold that of other resources."""

    accepts_unlisted_classes: bool = False
    answers: Mapping[str, type] = field(default_factory=dict)
    """The model's own answer types, for routing and for the schema."""

    default_due: Callable[[View[SettingsT], str | None, Day], Day] | None = None
    """The due date of an order of this class that arrives on this day and names none."""

    lowest_price: Callable[[View[SettingsT], Terms], Decimal | None] | None = None
    """Replaces the search for the lowest price at which a whole order is taken."""

    on_order: Callable[[Transaction[SettingsT], Order | None, Order], None]
    """Sees an order before and after it arrives, changes, is cancelled or ships.

    It runs after the order's answer, so that answers leave in the order of their ``seq``.
    """

    on_new_day: Callable[[Transaction[SettingsT], Day], None] | None = None
    """Runs once when the day changes, given the last day seen, before past supply is dropped."""

    on_supply: Callable[[Transaction[SettingsT], Lines | None], None] | None = None
    """Runs after a supply update, given what was uncommitted before; None if it is the first."""

    on_days_over: Callable[[Transaction[SettingsT], Lines], None] | None = None
    """Sees the last balances of perishable days: as they pass, and when a snapshot reports them."""

    repromising: Repromising[SettingsT] | None = None
    """None if a review cannot move this model's promises."""

    builds_for: Callable[[View[SettingsT], Terms, Lines], Builds] | None = None
    """The parts that deliveries take which the ERP has promised by itself, free or not."""

    counts_alike: Callable[[Terms, Terms], bool] | None = None
    """Whether both count towards the same quotas of the other resources that an order takes."""

    reserve: Callable[[SettingsT], Decimal] | None = None
    """The stock that only firm orders are promised."""

    replenished_from: Fence[SettingsT] | None = None
    """The first day for which supply that is not ordered yet may be promised, if any is."""


Opened: TypeAlias = tuple[Rules[Any], Transaction[Any]]


class Rival(NamedTuple):
    """What makes a resource's prices comparable with those of others that take the same part."""

    unit_cost: Decimal
    usage: Decimal


class Resources(Protocol):
    """The unit of work, as the rules see it."""

    @property
    def opened(self) -> Mapping[str, Opened]: ...

    def open(self, resource: str) -> Opened: ...

    def replacing(self, resource: str, order: Order) -> Opened:
        """With the rules by which this order is decided again."""

    def act(self, resource: str, event: Event) -> None: ...

    def least_cost(self, resource: str) -> Decimal: ...

    def reaches(self, resource: str) -> bool: ...

    def rivals(self, resource: str) -> Mapping[str, Rival]:
        """The resource itself, and the products that take it."""

    def parts_of(self, resource: str) -> Sequence[str]:
        """The resources whose supply its orders take."""

    def carry_up(self) -> None:
        """Tell the products' orders what has happened to their parts."""

    def fork(self) -> Self:
        """One to try things on. Leave this one alone until the fork is dropped."""

"""What a model supplies to the engine."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Generic

from decision_engine.ledger import Lines, Supply
from decision_engine.ledger.orders import Order, Promise, Terms
from decision_engine.lifecycle.turn import Fence, Turn
from decision_engine.lifecycle.view import View
from decision_engine.vocabulary.calendar import Day
from decision_engine.vocabulary.plans import Parameters
from decision_engine.vocabulary.settings import FIRST_COME, SettingsT


@dataclass(frozen=True, slots=True, kw_only=True)
class Repromising(Generic[SettingsT]):
    """What a review of the open orders needs of a model."""

    is_automatic: Callable[[SettingsT], bool]
    late_cost: Callable[[View[SettingsT], Terms], Decimal] | None = None

    bookings: Callable[[Lines, Day, Decimal], Lines] | None = None
    """Where a whole delivery for a day takes its quantity from what is free, if not on that day."""

    tidy: Callable[[Turn[SettingsT]], None] | None = None
    """Runs once many orders have moved, in place of what ``on_order`` would do after each."""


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

    on_order: Callable[[Turn[SettingsT], Order | None, Order], None]
    """Sees an order before and after it arrives, changes, is cancelled or ships.

    It runs after the order's answer, so that answers leave in the order of their ``seq``.
    """

    on_new_day: Callable[[Turn[SettingsT], Day], None] | None = None
    """Runs once when the day changes, given the last day seen, before past supply is dropped."""

    on_supply: Callable[[Turn[SettingsT], Lines | None], None] | None = None
    """Runs after a supply update, given what was uncommitted before; None if it is the first."""

    on_days_over: Callable[[Turn[SettingsT], Lines], None] | None = None
    """Sees the last balances of perishable days: as they pass, and when a picture reports them."""

    repromising: Repromising[SettingsT] | None = None
    """None if a review cannot move this model's promises."""

    reserve: Callable[[SettingsT], Decimal] | None = None
    """The stock that only firm orders are promised."""

    replenished_from: Fence[SettingsT] | None = None
    """The first day for which supply that is not ordered yet may be promised, if any is."""

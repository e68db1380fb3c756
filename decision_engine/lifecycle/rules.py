"""What a model supplies to the engine."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import TYPE_CHECKING, Generic, TypeVar

from decision_engine.ledger import Lines, Supply
from decision_engine.ledger.orders import Order, Promise, Terms
from decision_engine.vocabulary.calendar import Day
from decision_engine.vocabulary.plans import Parameters
from decision_engine.vocabulary.settings import FIRST_COME, ClassSettings, ResourceSettings

if TYPE_CHECKING:
    from decision_engine.lifecycle.turn import Turn

SettingsT = TypeVar("SettingsT", bound=ResourceSettings)


@dataclass(frozen=True, slots=True, kw_only=True)
class Rules(Generic[SettingsT]):
    """A model is its settings, its plan shapes, one function that decides, and optional hooks."""

    settings: type[SettingsT]
    class_settings: type[ClassSettings]
    shapes: Mapping[str, type[Parameters]]
    supply: Supply

    decide: Callable[[Turn[SettingsT], Terms, Lines], Promise]
    """Answers ``terms`` without changing the turn, since quotes call it too.

    On a change, the old promise is already back in ``turn.uncommitted``, and the third argument
    holds its lines if the customer may keep them. With ``turn.plan`` None it must not fail.
    """

    first_come: str = FIRST_COME
    """The policy that answers in advise mode."""

    partial_by_default: bool = False
    needs_price: bool = True
    """False lets an order come with no price, which then counts as 0."""

    accepts_unlisted_classes: bool = False
    answers: Mapping[str, type] = field(default_factory=dict)
    """The model's own answer types, for routing and for the schema."""

    default_due: Callable[[Turn[SettingsT], str | None, Day], Day] | None = None
    """The due date of an order of this class that arrives on this day and names none."""

    lowest_price: Callable[[Turn[SettingsT], Terms], Decimal | None] | None = None
    """Replaces the search for the lowest price at which a whole order is taken."""

    on_order: Callable[[Turn[SettingsT], Order | None, Order], None] | None = None
    """Sees an order before and after it arrives, changes, is cancelled or ships."""

    on_new_day: Callable[[Turn[SettingsT], Day], None] | None = None
    """Runs once when the day changes, given the last day seen, before past supply is dropped."""

    on_supply: Callable[[Turn[SettingsT], Lines | None], None] | None = None
    """Runs after a supply update, given what was uncommitted before; None if it is the first."""

    replenished_from: Callable[[Turn[SettingsT]], Day | None] | None = None
    """The first day for which supply that is not ordered yet may be promised, if any is."""

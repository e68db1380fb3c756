"""What happened to one resource over a stretch of days, and what that earned.

Each model has ``planners.<model>.profit:profit``, which scores a run by its own costs. One that
can be backtested also has ``planners.<model>.hindsight:hindsight``.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from pkgutil import resolve_name
from typing import Any, Generic

from decision_engine.ledger import Lines
from decision_engine.ledger.orders import Promise, Terms
from decision_engine.lifecycle.rules import SettingsT
from decision_engine.vocabulary.answers import Answer
from decision_engine.vocabulary.calendar import Calendar, Day


@dataclass(frozen=True)
class Decided:
    order: str
    day: Day  # on which it arrived
    terms: Terms
    promise: Promise


@dataclass(frozen=True)
class Run(Generic[SettingsT]):
    settings: SettingsT
    calendar: Calendar
    first_day: Day
    last_day: Day
    supply: Lines  # before any order
    orders: Sequence[Decided]  # in the order of arrival
    notices: Sequence[Answer] = ()  # the answers that are neither decisions nor plans
    is_reordered: bool = False  # the supply was bought as the run went, and may come too late


def profit_of(run: Run[Any]) -> Decimal:
    profit: Decimal = resolve_name(f"planners.{run.settings.model}.profit:profit")(run)
    return profit


def hindsight_of(run: Run[Any]) -> Run[Any]:
    """The same run with the promises that would have earned most, had all orders been known."""
    best: Run[Any] = resolve_name(f"planners.{run.settings.model}.hindsight:hindsight")(run)
    return best

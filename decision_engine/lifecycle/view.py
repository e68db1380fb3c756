"""What a model decides on. It cannot be changed, so asking a model never books anything."""

from typing import Generic, NamedTuple

from decision_engine.ledger import Lines, Settle
from decision_engine.ledger.state import Book, Forecast, Picture
from decision_engine.vocabulary.calendar import Calendar, Day, Instant
from decision_engine.vocabulary.plans import Plan
from decision_engine.vocabulary.settings import PlantWide, SettingsT
from decision_engine.vocabulary.workdays import Workdays


class View(NamedTuple, Generic[SettingsT]):
    resource: str
    plant: PlantWide
    calendar: Calendar
    settings: SettingsT
    workdays: Workdays
    now: Instant
    event_day: Day
    today: Day
    period: int
    settled: Settle
    uncommitted: Lines
    picture: Picture | None
    replenished_from: Day | None
    book: Book
    forecasts: tuple[Forecast, ...]
    plan: Plan | None
    policy: str  # the one being asked
    replaced: Lines = ()  # during a change, the order's old bookings

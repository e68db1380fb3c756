"""What a model decides on. It cannot be changed, so asking a model never books anything."""

from typing import Generic

from decision_engine.ledger import Lines, Settle
from decision_engine.ledger.allowances import Allowances
from decision_engine.ledger.punctuality import Punctuality
from decision_engine.ledger.shelf import Shelf
from decision_engine.ledger.state import Forecast, ModelState, Snapshot
from decision_engine.schema.answers import EDITION
from decision_engine.schema.calendar import Calendar, Day, Instant, Workdays
from decision_engine.schema.plans import Plan
from decision_engine.schema.settings import PlantWide, SettingsT
from decision_engine.schema.values import Record


class View(Record, Generic[SettingsT], frozen=True):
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
    snapshot: Snapshot | None
    replenished_from: Day | None
    model_state: ModelState
    forecasts: tuple[Forecast, ...]
    plan: Plan | None
    policy: str  # the one being asked
    replaced: Lines = ()  # during a change, the order's old bookings
    is_in_doubt: bool = False
    edition: int = EDITION
    closed_day: Day = 0  # today, once its cut-off time has passed
    quotas: Allowances | None = None
    lateness: Punctuality | None = None  # only where receipts have come late or short
    shelf: Shelf | None = None  # only of stock that expires

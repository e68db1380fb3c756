"""The plant's days, workdays and periods.

A day is a date's ordinal, and an instant is seconds since the Unix epoch: both compare
correctly across clock changes, which local times do not.
"""

from dataclasses import dataclass, field
from datetime import date, datetime, time
from functools import cached_property, lru_cache
from typing import Annotated, Literal, TypeAlias, get_args
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, PlainSerializer, PlainValidator, WithJsonSchema, field_validator

from decision_engine.schema.errors import RefusalError, echo
from decision_engine.schema.values import Date, Section

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)

_MOST_HOLIDAYS = 3660

Weekdays = Annotated[tuple[Weekday, ...], Field(min_length=1, max_length=len(WEEKDAYS))]
Holidays = Annotated[tuple[Date, ...], Field(max_length=_MOST_HOLIDAYS)]


def _time_of_day(value: object) -> time:
    try:
        moment = value if isinstance(value, time) else time.fromisoformat(str(value).zfill(5))
    except ValueError:
        moment = None
    if moment is None or moment.tzinfo or ":" not in str(value):
        raise ValueError(f'must be a time in the plant\'s zone, such as "14:00", not {echo(value)}')
    return moment


TimeOfDay = Annotated[
    time,
    PlainValidator(_time_of_day),
    PlainSerializer(time.isoformat, when_used="json"),
    WithJsonSchema({"type": "string", "description": "A time of day, such as 14:00"}),
]


@dataclass(frozen=True, slots=True)
class Workdays:
    """Days are ordinals. ``weekdays_off`` counts from 0 for Monday, and never holds all seven."""

    weekdays_off: frozenset[int] = frozenset()
    holidays: frozenset[int] = frozenset()
    has_days_off: bool = field(init=False)  # every order asks, so it is no property

    def __post_init__(self) -> None:
        object.__setattr__(self, "has_days_off", bool(self.weekdays_off or self.holidays))

    def is_workday(self, day: int) -> bool:
        return (day - 1) % 7 not in self.weekdays_off and day not in self.holidays

    def without(self, day: int) -> "Workdays":
        """With one more day off. Day 0 is none."""
        if not day or not self.is_workday(day):
            return self
        return Workdays(self.weekdays_off, self.holidays | {day})

    def on_or_after(self, day: int) -> int:
        while not self.is_workday(day):
            day += 1
        return day

    def on_or_before(self, day: int) -> int:
        while not self.is_workday(day):
            day -= 1
        return day

    def after(self, day: int, count: int) -> int:
        """When a lead time of ``count`` workdays ends. From a day off, it starts on the next."""
        if not self.has_days_off:
            return day + count
        day = self.on_or_after(day)
        for _ in range(count):
            day = self.on_or_after(day + 1)
        return day

    def before(self, day: int, count: int) -> int:
        """The last workday from which a lead time of ``count`` ends by ``day``."""
        if not self.has_days_off:
            return day - count
        day = self.on_or_before(day)
        for _ in range(count):
            day = self.on_or_before(day - 1)
        return day

    def count(self, first: int, stop: int) -> int:
        """The workdays from ``first`` up to, but not including, ``stop``."""
        days = max(stop - first, 0)
        if not self.has_days_off:
            return days
        weeks, rest = divmod(days, 7)
        off = weeks * len(self.weekdays_off)
        off += sum((day - 1) % 7 in self.weekdays_off for day in range(first, first + rest))
        return days - off - sum(first <= day < stop for day in self.holidays)


EVERY_DAY = Workdays()


@lru_cache(maxsize=256)
def workdays_of(weekdays: tuple[Weekday, ...], holidays: tuple[date, ...]) -> Workdays:
    off = frozenset(number for number, name in enumerate(WEEKDAYS) if name not in weekdays)
    days = (holiday.toordinal() for holiday in holidays)
    return Workdays(off, frozenset(day for day in days if (day - 1) % 7 not in off))


Day: TypeAlias = int
Instant: TypeAlias = float

SECONDS_A_DAY = 86_400
CLOCK_SKEW_SECONDS = 300  # by which two sound clocks may differ
LEAP_SECONDS = 28 * SECONDS_A_DAY  # a clock that follows events and jumps so far may be wrong


@lru_cache(maxsize=4096)
def iso(day: Day) -> str:
    return date.fromordinal(day).isoformat()


@lru_cache(maxsize=16)
def _day_at(zone: ZoneInfo, second: int) -> Day:
    return datetime.fromtimestamp(second, zone).toordinal()


@lru_cache(maxsize=4096)
def midnight_in(zone: ZoneInfo, day: Day) -> Instant:
    return datetime.combine(date.fromordinal(day), time(), zone).timestamp()


class Calendar(Section):
    timezone: str = "UTC"
    period: Literal["day", "week"] = "day"
    clock: Literal["wall", "events"] = "wall"
    max_days_ahead: int = Field(366, ge=1, le=36_600)
    workdays: Weekdays = WEEKDAYS
    holidays: Holidays = ()
    cutoff: TimeOfDay | None = None

    @field_validator("timezone")
    @classmethod
    def _zone_exists(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError(
                f"must be an IANA time zone such as Europe/Berlin, not {echo(name)}"
            ) from None
        return name

    @cached_property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @cached_property
    def days_a_period(self) -> int:
        return 7 if self.period == "week" else 1

    @cached_property
    def working(self) -> Workdays:
        return workdays_of(self.workdays, self.holidays)

    def instant(self, moment: datetime) -> Instant:
        if moment.tzinfo is None:  # ``combine`` takes half the time of ``replace``
            moment = datetime.combine(moment, moment.time(), self.zone)
        return moment.timestamp()

    def local(self, instant: Instant) -> datetime:
        return datetime.fromtimestamp(instant, self.zone)

    def day_at(self, instant: Instant) -> Day:
        return _day_at(self.zone, int(instant))

    def day_of(self, when: date) -> Day:
        """The plant's day for a date, or for a time in any zone."""
        if isinstance(when, datetime) and when.tzinfo:
            when = when.astimezone(self.zone)
        return when.toordinal()

    def midnight(self, day: Day) -> Instant:
        return midnight_in(self.zone, day)

    def period_of(self, day: Day) -> int:
        # Ordinal 1 is a Monday, so weeks run from Monday to Sunday.
        return (day - 1) // self.days_a_period

    def first_day(self, period: int) -> Day:
        return period * self.days_a_period + 1

    def is_plausible(self, instant: Instant, clock: Instant) -> bool:
        return not clock or instant - clock <= self.max_days_ahead * SECONDS_A_DAY

    def check_plausible(self, instant: Instant, clock: Instant) -> None:
        """Refuse a timestamp so far past the clock that it must be a mistake."""
        if not self.is_plausible(instant, clock):
            raise RefusalError(
                f"time: {iso(self.day_at(instant))} is more than {self.max_days_ahead} days ahead "
                f"of the clock, which is at {iso(self.day_at(clock))}; correct it, or raise "
                "calendar.max_days_ahead"
            )

"""The days on which a resource works and delivers."""

from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache
from typing import Annotated, Literal, get_args

from pydantic import Field

from decision_engine.vocabulary.values import Date

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)

_MOST_HOLIDAYS = 3660

Weekdays = Annotated[tuple[Weekday, ...], Field(min_length=1, max_length=len(WEEKDAYS))]
Holidays = Annotated[tuple[Date, ...], Field(max_length=_MOST_HOLIDAYS)]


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

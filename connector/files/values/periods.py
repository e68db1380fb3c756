"""Weeks, months and quarters as planners write them."""

import re
import unicodedata
from collections.abc import Collection
from contextlib import suppress
from datetime import date, timedelta
from itertools import pairwise
from typing import Literal, TypeAlias

from connector.files.columns.names import words_of
from connector.files.values.dates import month_named

Unit: TypeAlias = Literal["day", "week", "month", "quarter"]
Span: TypeAlias = tuple[date, date]  # its first day and its last

_UNITS: dict[Unit, tuple[str, ...]] = {
    "week": ("w", "wk", "week", "kw", "cw", "woche", "kalenderwoche", "semaine", "semana", "s"),
    "month": ("m", "month", "monat", "mois", "mes", "mese"),
    "quarter": ("q", "quarter", "quartal", "trimestre"),
    "day": ("day",),
}
_UNIT_OF = {word: unit for unit, words in _UNITS.items() for word in words}
_ENDS = ("end", "ending", "we")
_PARTS = re.compile(r"[0-9]+|[^\W\d_]+")
_YEAR_AND_NUMBER = re.compile(r"(20[0-9]{2})([0-9]{2})")
_LONGEST = 30
_LOOKING_BACK = timedelta(92)  # a period with no year lies at most so far in the past


def unit_named(header: str) -> Unit | None:
    return next((_UNIT_OF[word] for word in words_of(header) if word in _UNIT_OF), None)


def names_the_end(header: str) -> bool:
    return any(word in _ENDS for word in words_of(header))


def span_of(text: str, unit: Unit | None, today: date, year: int | None = None) -> Span | None:
    """Of 2027-W03, KW 3, 2027-01, Jan-27 or Q1 2027. ``unit`` is for a number with no word."""
    parts = _PARTS.findall(unicodedata.normalize("NFKC", text[:_LONGEST]).lower())
    if len(parts) == 1 and (joined := _YEAR_AND_NUMBER.fullmatch(parts[0])):
        parts = list(joined.groups())
    words, digits = [p for p in parts if not p.isdigit()], [p for p in parts if p.isdigit()]
    if len(words) > 1 or len(text) > _LONGEST:
        return None
    if words and (month := month_named(words[0])):
        unit, digits = "month", [str(month), *digits]
    elif words:
        unit = _UNIT_OF.get(words[0])
        if len(digits) > 1 and parts[1] == words[0]:  # the year comes first in 27-W03
            digits.reverse()
    elif len(digits) > 1 and any(len(each) == 4 for each in digits):
        unit = unit or "month"
    digits.sort(key=lambda each: len(each) == 4)
    if unit in (None, "day") or not 1 <= len(digits) <= 2 or len(digits[0]) > 2:
        return None
    if len(digits) == 2:
        year = int(digits[1]) + (2000 if len(digits[1]) == 2 else 0)
    for each in [year] if year else range(today.year - 1, today.year + 2):
        with suppress(ValueError):
            span = _numbered(unit, each, int(digits[0]))
            if 1971 <= each < 2200 and (year or span[1] >= today - _LOOKING_BACK):
                return span
    return None


def _numbered(unit: Unit | None, year: int, number: int) -> Span:
    if unit == "week":
        return span_from(date.fromisocalendar(year, number, 1), "week")
    if unit == "quarter":
        return span_from(date(year, 3 * number - 2, 1), "quarter")
    return span_from(date(year, number, 1), "month")


def span_from(day: date, unit: Unit, *, is_end: bool = False) -> Span:
    """A week starts or ends on that day. A month or a quarter is the one that holds it."""
    if unit == "day":
        return day, day
    if unit == "week":
        return (day - timedelta(6), day) if is_end else (day, day + timedelta(6))
    months = 3 if unit == "quarter" else 1
    first = day.replace(month=day.month - (day.month - 1) % months, day=1)
    return first, (first + timedelta(31 * months)).replace(day=1) - timedelta(1)


def unit_between(days: Collection[date]) -> Unit | None:
    """What dates stand for, by how they are spaced."""
    gaps = [(after - before).days for before, after in pairwise(sorted(set(days)))]
    are_months = all(day.day == 1 or (day + timedelta(1)).day == 1 for day in days)
    if not gaps:
        are_mondays = all(day.weekday() == 0 for day in days)
        return None if are_months == are_mondays else "month" if are_months else "week"
    if min(gaps) >= 28 and (are_months or len({day.day for day in days}) == 1):
        return "quarter" if len(gaps) > 1 and all(89 <= gap <= 92 for gap in gaps) else "month"
    if not any(gap % 7 for gap in gaps):
        return "week"
    return "day" if min(gaps) == 1 else None

"""Dates and times in their usual spellings."""

import re
import unicodedata
from collections.abc import Container
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache, partial

from connector.files.columns.sheet import Column
from connector.files.table import Cell
from connector.files.values.conventions import Parsed, Question, Readings, settle
from connector.files.values.numbers import MISSING

_ORDERS = ("dmy", "mdy", "ymd")
_YEARS = range(1971, 9000)  # as in events
_NO_DATE_YEARS = (1, 1753, 1899, 1900, 1970, 9999)  # what databases write for "none"
_WIDEST_YEARS = 10
_SERIAL_ZERO = datetime.fromisoformat("1899-12-30")
_SERIALS = (25_934, 73_051)  # 1971 to 2099
_UNIX_SECONDS = (10**9, 2 * 10**9)  # 2001 to 2033
_SECONDS_A_DAY = 86_400

_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio januari",
    "february februar février febrero febbraio februari",
    "march märz maerz mrz mars marzo maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio mei",
    "june juni juin junio giugno",
    "july juli juillet julio luglio",
    "august août agosto augustus",
    "september septembre septiembre settembre",
    "october oktober octobre octubre ottobre",
    "november novembre noviembre",
    "december dezember décembre diciembre dicembre",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"  # June or July
}
_WEEKDAY = re.compile(r"^((mon|tue|wed|thu|fri|sat|sun)[a-z]*|mo|di|mi|do|fr|sa|so|\w+tag)\b")
_FILLER = re.compile(r"(?<=\d)(st|nd|rd|th|er)\b|\b(of|de|at|um)\b|[年月日년월일]")
_PARTS = re.compile(r"\d+|[^\W\d]+")
_ONLY_PARTS = re.compile(r"[\w ./,-]+")
_CLOCK = (
    r"(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?(?:([ap])\.?m\.?|uhr)? ?"
    r"(z|utc|gmt|(?:utc|gmt)?[+-]\d\d(?::?\d\d)?)?"
)
_WITH_CLOCK = re.compile(rf"(.*?)[ t,:_]+({_CLOCK})")
_ONLY_CLOCK = re.compile(_CLOCK)
_FIGURE = re.compile(r"\d+([.,]\d+)?")
_COMPACT = re.compile(r"((?:19|20|99)\d{6})(\d{4}|\d{6})?(?:\.0)?")
_NOT_A_DATE = "is not a date; write one such as 2027-01-04 or 2027-01-04 09:30, or remove the row"


def read_times(columns: list[Column], order: str | None) -> dict[str, list[datetime | None]]:
    """Each field's times. Only the first column may have none missing."""
    fields = (column.field for column in columns)
    return dict(zip(fields, read_moments(columns, order, columns[:1]), strict=True))


def read_moments(
    columns: list[Column], order: str | None, complete: Container[Column] = ()
) -> list[list[datetime | None]]:
    question = Question("--date-order", _ORDERS, order)
    parsed = [
        Parsed(column, partial(_readings, optional=column not in complete), question)
        for column in columns
    ]
    for each in parsed:
        if order not in each.allowed:
            _rule_out_scattered(each)
        if each.column.table.is_sheet:
            _check_not_half_converted(each)
    return settle(parsed, question)


def is_date(text: str) -> bool:
    try:
        return _readings(text, optional=False) is not None
    except ValueError:
        return False


def month_named(name: str) -> int | None:
    return _MONTHS.get(name.lower())


def read_clocks(column: Column) -> list[time | None]:
    return column.spread(column.parse(_time_of_day, None))


def as_day(moment: datetime) -> date:
    """A time with an offset is kept, since only the plant's calendar knows its day."""
    return moment if moment.tzinfo else moment.date()


def _rule_out_scattered(parsed: Parsed[datetime | None]) -> None:
    """14/01/27 and 30/01/27 are days of one month, not the 27th of January in 2014 and 2030."""

    def span(order: str) -> int:
        years = {moment.year for each in parsed.open.values() if (moment := each[order])}
        return max(years) - min(years) if years else 0

    parsed.allowed = {
        each for each in parsed.allowed if span(each) <= _WIDEST_YEARS
    } or parsed.allowed


def _check_not_half_converted(parsed: Parsed[datetime | None]) -> None:
    """A spreadsheet that expects the other order swaps 03/04, and leaves 13/04 as text."""
    converted = [each for each in parsed.readings.values() if isinstance(each, datetime)]
    if (
        parsed.open
        and not any({"dmy", "mdy"} <= readings.keys() for readings in parsed.open.values())
        and all(each.day <= 12 for each in converted)
        and any(each.day != each.month for each in converted)
    ):
        raise parsed.column.error(
            next(iter(parsed.open)),
            "is text among date cells that all fall on days 1 to 12, so the spreadsheet seems to "
            "have swapped their days and months; use the export that it was made from",
        )


def _readings(cell: Cell, *, optional: bool) -> Readings[datetime | None]:
    text = str(cell)
    if optional and (text.lower() in MISSING or not text.strip("0.-/: ")):
        return None
    try:
        readings = _parse(text)
    except (ValueError, OverflowError):
        raise ValueError(_NOT_A_DATE) from None
    year = (next(iter(readings.values())) if isinstance(readings, dict) else readings).year
    if optional and year in _NO_DATE_YEARS:
        return None
    if year not in _YEARS:
        raise ValueError(f"is not in the years {_YEARS[0]} to {_YEARS[-1]}; correct it")
    return {**readings} if isinstance(readings, dict) else readings


def _parse(text: str) -> Readings[datetime]:
    if len(text) > 60:
        raise ValueError
    if _FIGURE.fullmatch(text):
        return _from_figure(text)
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        return _from_spelling(text)


def _from_spelling(text: str) -> Readings[datetime]:
    text = " ".join(unicodedata.normalize("NFKC", text).lower().lstrip("'").split())
    clock = time()
    if match := _WITH_CLOCK.fullmatch(text):
        text, clock = match[1], _clock(match[2])
    days = _days(text)
    if isinstance(days, date):
        return datetime.combine(days, clock)
    return {order: datetime.combine(day, clock) for order, day in days.items()}


def _from_figure(text: str) -> datetime:
    if match := _COMPACT.fullmatch(text):
        return datetime.fromisoformat(f"{match[1]}T{match[2] or '00'}")
    number = float(text.replace(",", "."))
    if _SERIALS[0] <= number < _SERIALS[1]:
        return _SERIAL_ZERO + timedelta(seconds=round(number * _SECONDS_A_DAY))
    for seconds in (number, number / 1000):
        if _UNIX_SECONDS[0] <= seconds < _UNIX_SECONDS[1]:
            return datetime.fromtimestamp(seconds, UTC)
    raise ValueError


@lru_cache(maxsize=4096)
def _days(text: str) -> Readings[date]:
    parts = _PARTS.findall(_FILLER.sub(" ", _WEEKDAY.sub("", text)))
    if len(parts) == 1 and _COMPACT.fullmatch(parts[0]):
        return date.fromisoformat(parts[0])
    if len(parts) != 3 or not _ONLY_PARTS.fullmatch(text):
        raise ValueError
    days = {}
    for order in _ORDERS:
        with suppress(ValueError):
            days[order] = _day(*(parts[order.index(letter)] for letter in "ymd"))
    is_named = not all(map(str.isdigit, parts))
    if is_named and "dmy" in days:  # 04-JAN-27 is never a day of 2004
        return days["dmy"]
    if not days:
        raise ValueError
    # A month's name or a leading year is plain in itself, and proves nothing about other values.
    return next(iter(days.values())) if is_named or len(parts[0]) == 4 else days


def _day(year: str, month: str, day: str) -> date:
    if len(year) not in (2, 4) or len(day) > 2:
        raise ValueError
    century = 0 if len(year) == 4 else 1900 if int(year) >= _YEARS[0] % 100 else 2000
    return date(century + int(year), _MONTHS.get(month) or int(month), int(day))


@lru_cache(maxsize=4096)
def _clock(text: str) -> time:
    match = _ONLY_CLOCK.fullmatch(text)
    if not match:
        raise ValueError
    hours, minutes, seconds, fraction, half, zone = match.groups()
    hour = int(hours)
    if half and hour <= 12:
        hour = hour % 12 + (12 if half == "p" else 0)
    offset = (zone.lstrip("utcgmz") or "Z") if zone else ""
    return time.fromisoformat(f"{hour:02}:{minutes}:{seconds or '00'}.{fraction or 0}{offset}")


def _time_of_day(cell: Cell) -> time | None:
    text = str(cell).lower()
    try:
        if text in MISSING:
            return None
        if len(text) == len("093000") and text.isdigit():
            return time.fromisoformat(text)
        return _clock(text)
    except ValueError:
        raise ValueError(
            "is not a time of day; write one such as 09:30, or give --columns time_of_day="
        ) from None

"""Orders and supply by resource, in order of time, with their dates checked."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from connector.errors import UsageError
from connector.files.records import OrderLine, Receipt
from connector.files.values.names import squeezed
from connector.workbench.history.notes import Notes
from decision_engine import ledger
from decision_engine.ledger import Line, Lines
from decision_engine.schema.calendar import Calendar, Day, iso
from decision_engine.schema.errors import echo

_LONG_SILENCE_DAYS = 60
_MOST_DAYS_TO_LEARN = 56
_FIX_THE_DATE = "correct the date, or raise calendar.max_days_ahead"


class History(NamedTuple):
    orders: dict[str, list[OrderLine]]  # by resource, oldest first
    first_day: Day
    last_day: Day

    @property
    def first_day_after_learning(self) -> Day:
        """Where made-up supply starts."""
        return self.first_day + min(_MOST_DAYS_TO_LEARN, (self.last_day - self.first_day) // 4)


def history_of(rows: list[OrderLine], calendar: Calendar, notes: Notes) -> History:
    if not rows:
        raise UsageError("there are no orders to backtest")
    try:
        ordered = sorted(rows, key=lambda row: calendar.instant(row.time))
        days = [calendar.day_of(row.time) for row in ordered]
    except (OverflowError, ValueError):
        row = max(rows, key=lambda row: abs(row.time.year - 2000))
        raise UsageError(f"{_dated(row)}; correct the date") from None
    if ordered != rows:
        notes.remark("The orders were not in order of time, and were sorted.")
    _check_silences(ordered, days, calendar, notes)
    orders: dict[str, list[OrderLine]] = defaultdict(list)
    for row in ordered:
        orders[row.resource].append(row)
    return History(dict(orders), days[0], days[-1])


def _check_silences(
    orders: list[OrderLine], days: list[Day], calendar: Calendar, notes: Notes
) -> None:
    """One mistyped year would stretch the run, and charge holding for all of it."""
    gaps = ((after - before, place) for place, (before, after) in enumerate(pairwise(days), 1))
    longest, place = max(gaps, default=(0, 0))
    if longest <= min(_LONG_SILENCE_DAYS, calendar.max_days_ahead):
        return
    if place < len(orders) / 2:
        found = f"{_dated(orders[place - 1])}, {longest:,} days before the next order"
    else:
        found = f"{_dated(orders[place])}, {longest:,} days after the order before it"
    if longest > calendar.max_days_ahead:
        raise UsageError(f"{found}; {_FIX_THE_DATE}")
    notes.remark(f"Check a date: {found}.")


def _dated(row: OrderLine) -> str:
    return f"order {echo(row.order)} of {echo(row.resource)} is dated {row.time.date()}"


def supply_of(
    receipts: Iterable[Receipt], history: History, calendar: Calendar
) -> dict[str, Lines]:
    """A receipt of 0 is kept, since it can mark the day from which orders are scored."""
    lines: dict[str, list[Line]] = defaultdict(list)
    spellings = {squeezed(name): name for name in history.orders}
    for code, when, quantity in receipts:
        resource = code if code in history.orders else spellings.get(squeezed(code), code)
        day = calendar.day_of(when)
        if resource in history.orders and history.first_day - day > calendar.max_days_ahead:
            raise UsageError(
                f"a receipt of {echo(resource)} is dated {iso(day)}, {history.first_day - day:,} "
                f"days before the first order; {_FIX_THE_DATE}"
            )
        lines[resource].append((day, quantity))
    return {resource: ledger.surviving(each, 0) for resource, each in lines.items()}

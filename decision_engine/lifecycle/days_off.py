"""What a resource's days off do to an order's dates, to lead times and to supply."""

from collections.abc import Sequence
from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Line, Lines
from decision_engine.ledger.orders import Terms
from decision_engine.ledger.weeks import monday_of
from decision_engine.lifecycle.view import View
from decision_engine.schema.calendar import Calendar, Day, Workdays


def on_workdays(view: View[Any], terms: Terms, *, early: bool = False) -> Terms:
    """The terms that a model works to. With no workday left, ``latest`` is before ``due``.

    What is due on a day off is wanted on the next workday. It is wanted on the one before, if that
    is still to come, where it is to be ``early`` or ``latest`` allows no other.
    """
    days = view.workdays
    if not days.has_days_off:
        return terms
    due, wanted = terms.due, max(terms.due, view.today)
    latest = None if terms.latest is None else days.on_or_before(terms.latest)
    if not days.is_workday(wanted):
        due, before = days.on_or_after(wanted), days.on_or_before(wanted)
        if before >= view.today and (early or (latest is not None and due > latest)):
            due = before
    return terms._replace(due=due, latest=latest)


def put_off(workdays: Workdays, lines: Sequence[Line]) -> Lines:
    """Each line of a day off on the next workday."""
    if not workdays.has_days_off:
        return tuple(lines)
    return ledger.merged((workdays.on_or_after(day), quantity) for day, quantity in lines)


def periods_later(calendar: Calendar, workdays: Workdays, day: Day, periods: int) -> Day:
    """When a lead time ends. One in days counts workdays."""
    if calendar.period == "day":
        return workdays.after(day, periods)
    return workdays.on_or_after(day + periods * calendar.days_a_period)


def periods_between(calendar: Calendar, workdays: Workdays, first: int, last: int) -> int:
    """How many periods ``last`` is after ``first``. Of days, only workdays count."""
    if calendar.period != "day" or not workdays.has_days_off or last < first:
        return last - first
    return workdays.count(calendar.first_day(first), calendar.first_day(last))


def first_open_day(
    calendar: Calendar, workdays: Workdays, today: Day, by_day: Sequence[Day]
) -> Day:
    """Capacity before this day has passed. A week's lasts until its last workday is over."""
    if calendar.period == "day" or (monday := monday_of(today)) in by_day:
        return today
    is_over = workdays.has_days_off and workdays.on_or_after(today) >= monday + 7
    return monday + 7 if is_over else monday


def closed(view: View[Any], *, in_cycles: bool) -> Lines:
    """The free capacity of each line that spans no workday: a day's, a week's or a cycle's."""
    days, lines, found = view.workdays, view.uncommitted, []
    by_day = view.snapshot.by_day if view.snapshot else ()
    for place, (day, free) in enumerate(lines):
        if free <= 0 or days.is_workday(day):
            continue
        if in_cycles:
            is_open = place + 1 == len(lines) or days.on_or_after(day) < lines[place + 1][0]
        elif view.calendar.period == "week" and (monday := monday_of(day)) not in by_day:
            is_open = days.on_or_after(monday) < monday + 7
        else:
            is_open = False
        if not is_open:
            found.append((day, free))
    return tuple(found)

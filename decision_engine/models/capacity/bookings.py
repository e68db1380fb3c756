"""Where work is booked: as late as its date allows.

What is free up to a day is then the most that an order for that day could ever get, in whatever
order the due dates arrived. Nothing here reads other orders.
"""

from decimal import Decimal
from typing import Any

from decision_engine import ledger
from decision_engine.ledger import Line, Lines
from decision_engine.ledger.weeks import monday_of
from decision_engine.lifecycle.days_off import first_open_day
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.lifecycle.view import View
from decision_engine.schema.calendar import Day, iso
from decision_engine.schema.values import ZERO


def open_days(view: View[Any] | Transaction[Any]) -> tuple[Day, Day]:
    """The first day whose capacity is being worked now, and the first after it."""
    by_day = view.snapshot.by_day if view.snapshot else ()
    start = first_open_day(view.calendar, view.workdays, view.today, by_day)
    return start, start + (1 if monday_of(view.today) in by_day else view.calendar.days_a_period)


def free_days(uncommitted: Lines) -> Lines:
    """What may be booked on each day, once overcommitments have been made up for."""
    if all(quantity >= 0 for _, quantity in uncommitted):
        return uncommitted
    free: list[Line] = []
    owed = ZERO
    for day, quantity in uncommitted:
        if quantity < 0:  # from earlier days if they can, or else from the following ones
            taken = latest_first(tuple(free), day, -quantity)
            free = list(ledger.merged((*free, *ledger.negated(taken))))
            owed -= quantity + ledger.total(taken)
        else:
            repaid = min(owed, quantity)
            owed -= repaid
            free.append((day, quantity - repaid))
    return tuple(free)


def latest_first(free: Lines, last_day: Day, quantity: Decimal) -> Lines:
    """As much of ``quantity`` as fits, on the last free days up to ``last_day``."""
    taken: list[Line] = []
    for day, room in reversed(free):
        if not quantity:
            break
        if day <= last_day and room > 0:
            taken.append((day, min(room, quantity)))
            quantity -= taken[-1][1]
    return tuple(reversed(taken))


def earliest_first(free: Lines, quantity: Decimal) -> Lines:
    return ledger.split_at(tuple(line for line in free if line[1] > 0), quantity)[0]


def first_day_with(free: Lines, quantity: Decimal) -> Day | None:
    return next((day for day, total in ledger.running_totals(free) if total >= quantity), None)


def as_fields(lines: Lines) -> list[dict[str, Any]]:
    return [{"date": iso(day), "quantity": quantity} for day, quantity in lines]

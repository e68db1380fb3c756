"""Exact arithmetic on quantities by day. This package alone decides what may be promised."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from operator import itemgetter
from typing import TypeAlias

from decision_engine.schema.calendar import Day, Instant
from decision_engine.schema.values import ZERO, Record

Line: TypeAlias = tuple[Day, Decimal]
Lines: TypeAlias = tuple[Line, ...]  # in order of day, one line a day
Settle: TypeAlias = Callable[[Iterable[Line]], Lines]


_quantity_of = itemgetter(1)
_ONE = Decimal(1)


class Movement(Record, frozen=True):
    """A change to what is uncommitted: negative for a promise, positive for a release."""

    seq: int
    time: Instant
    changes: Lines
    event: str = ""  # the id of the ERP's event, where the ERP can book this ahead of our answer
    received: Instant = 0.0  # only where ``time`` was ahead of the clock


def total(lines: Iterable[Line]) -> Decimal:
    result = ZERO
    for _, quantity in lines:
        result += quantity
    return result


def through(lines: Iterable[Line], last_day: Day) -> list[Line]:
    return [line for line in lines if line[0] <= last_day]


def total_by(lines: Iterable[Line], last_day: Day) -> Decimal:
    return total(through(lines, last_day))


def negated(lines: Iterable[Line]) -> Lines:
    return tuple([(day, -quantity) for day, quantity in lines])


def merged(lines: Iterable[Line], earliest: Day = 0) -> Lines:
    """Sum by day and drop zeros. Days before ``earliest`` count as that day."""
    by_day: dict[Day, Decimal] = {}
    for day, quantity in lines:
        key = day if day > earliest else earliest
        by_day[key] = by_day[key] + quantity if key in by_day else quantity
    return tuple(sorted(filter(_quantity_of, by_day.items())))


def minus(lines: Lines, others: Lines) -> Lines:
    return merged(lines + negated(others))


def surviving(lines: Iterable[Line], earliest: Day) -> Lines:
    """Sum by day and drop days before ``earliest``. A fully booked date keeps its line."""
    by_day: dict[Day, Decimal] = {}
    for day, quantity in lines:
        if day >= earliest:
            by_day[day] = by_day.get(day, ZERO) + quantity
    return tuple(sorted(by_day.items()))


def split_at(lines: Lines, quantity: Decimal) -> tuple[Lines, Lines]:
    """The earliest ``quantity`` units, and the rest."""
    for index, (day, size) in enumerate(lines):
        if quantity <= 0:
            return lines[:index], lines[index:]
        if quantity < size:
            return (*lines[:index], (day, quantity)), ((day, size - quantity), *lines[index + 1 :])
        quantity -= size
    return lines, ()


def shared(lines: Lines, others: Lines) -> Lines:
    """The quantity that both have on each day."""
    limits = dict(others)
    return merged((day, min(quantity, limits.get(day, ZERO))) for day, quantity in lines)


def running_totals(lines: Iterable[Line]) -> list[Line]:
    running = ZERO
    return [(day, running := running + quantity) for day, quantity in lines]


def free_lots(lines: Lines, step: Decimal) -> list[Line]:
    """What may be promised, in whole steps, by the day on which it becomes free.

    Supply that a later commitment needs is not free, however far off that commitment is.
    """
    running = ZERO
    for _, quantity in lines:
        if quantity <= ZERO:
            running = total(lines)
            break
        running += quantity
    else:
        if step == _ONE and running.same_quantum(_ONE):  # whole units, and none is owed
            return list(lines)
    lots: list[Line] = []
    level, since = running - running % step, 0
    for day, quantity in reversed(lines):
        if level <= ZERO:
            break
        if running < level:
            lower = running - running % step if running > ZERO else ZERO
            lots.append((since, level - lower))
            level = lower
        since = day
        running -= quantity
    if level > ZERO:
        lots.append((since, level))
    lots.reverse()
    return lots


def uncovered(supply: Lines, lines: Lines, step: Decimal) -> Lines:
    """The part of ``lines`` for which no stock is free in time. Earlier lines are served first."""
    lots, used, missing = free_lots(supply, step), ZERO, []
    for day, quantity in lines:
        covered = min(quantity, total_by(lots, day) - used)
        used += covered
        missing.append((day, quantity - covered))
    return merged(missing)


def largest_gap(before: Lines, after: Lines) -> Decimal:
    """How far apart two snapshots' running totals get."""
    gaps = running_totals(minus(after, before))
    return max((abs(gap) for _, gap in gaps), default=ZERO)


def has_negative_line(lines: Lines) -> bool:
    for _, quantity in lines:  # noqa: SIM110 - twice as fast as any()
        if quantity < ZERO:
            return True
    return False

"""Two years of demand and supply, week by week: what a planner learns from once orders expire.

Weeks are stored as arrays, so a new field goes last and has a default.
"""

from bisect import bisect_left
from collections.abc import Callable
from operator import attrgetter
from typing import NamedTuple

from decision_engine.schema.calendar import Day, Instant
from decision_engine.schema.values import Record

WEEKS_KEPT = 105

_ORDERS_KEPT = 3  # so a slow item's record is exact
_size = attrgetter("quantity")


class PastOrder(NamedTuple):
    arrived: Instant
    quantity: float
    unit_price: float
    customer_class: str | None


class SupplySeen(NamedTuple):
    """What the ERP's snapshots of one week showed."""

    day: Day  # of the last
    level: float  # all that was uncommitted after it, on hand or on its way
    added: float = 0.0  # by the snapshots, over what the movements explain
    additions: int = 0  # days on which any was added
    lead: float = 0.0  # days from the last addition to its receipt
    added_on: Day = 0  # the day of that addition


class Week(Record, frozen=True):
    monday: Day
    orders: int = 0
    units: float = 0.0  # asked for, and not cancelled
    revenue: float = 0.0
    largest: tuple[PastOrder, ...] = ()
    last_order: Day = 0
    supply: SupplySeen | None = None
    refused: float = 0.0  # of the units, once supply was known

    def with_order(self, order: PastOrder, day: Day, refused: float = 0.0) -> "Week":
        largest = self.largest
        if len(largest) < _ORDERS_KEPT or order.quantity > largest[-1].quantity:
            largest = tuple(sorted((*largest, order), key=_size, reverse=True)[:_ORDERS_KEPT])
        return Week(
            monday=self.monday,
            orders=self.orders + 1,
            units=self.units + order.quantity,
            revenue=self.revenue + _revenue(order),
            largest=largest,
            last_order=max(day, self.last_order),
            supply=self.supply,
            refused=self.refused + refused,
        )

    def without_order(self, order: PastOrder) -> "Week":
        largest = list(self.largest)
        if order in largest:
            largest.remove(order)
        elif self.orders <= len(largest):
            return self  # it came before the record began
        return self._replace(
            orders=self.orders - 1,
            units=max(self.units - order.quantity, 0.0),
            revenue=max(self.revenue - _revenue(order), 0.0),
            largest=tuple(largest),
        )


def _revenue(order: PastOrder) -> float:
    return order.quantity * order.unit_price


def monday_of(day: Day) -> Day:
    return day - (day - 1) % 7


def amended(
    earlier: tuple[Week, ...], latest: Week | None, day: Day, change: Callable[[Week], Week]
) -> tuple[tuple[Week, ...], Week]:
    """The record with the week of ``day`` changed.

    The latest week is held apart, so that the others are stored only when one of them changes.
    """
    monday = monday_of(day)
    if latest is None or latest.monday == monday:
        return earlier, change(latest or Week(monday))
    if latest.monday < monday:
        kept = tuple(each for each in (*earlier, latest) if each.monday >= monday - 7 * WEEKS_KEPT)
        return kept, change(Week(monday))
    if monday < latest.monday - 7 * WEEKS_KEPT:
        return earlier, latest
    place = bisect_left(earlier, monday, key=lambda each: each.monday)
    is_known = place < len(earlier) and earlier[place].monday == monday
    week = change(earlier[place] if is_known else Week(monday))
    return (*earlier[:place], week, *earlier[place + is_known :]), latest

"""Free supply as running totals, from which units are taken for a day and given back."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from copy import copy
from decimal import Decimal

from decision_engine.ledger import Line, running_totals, surviving
from decision_engine.vocabulary.calendar import Day
from decision_engine.vocabulary.values import ZERO


class Room:
    """Days go by their place in ``days``: those of the ``lots``, and the ``others`` given."""

    def __init__(self, lots: Sequence[Line], others: Iterable[Day]) -> None:
        lines = surviving((*lots, *((day, ZERO) for day in others)), 0)
        self.days = [day for day, _ in lines]
        self.arrivals = [place for place, (_, size) in enumerate(lines) if size]
        self._left = [left for _, left in running_totals(lines)]

    def copy(self) -> "Room":
        twin = copy(self)
        twin._left = self._left.copy()
        return twin

    def place_of(self, day: Day | None) -> int:
        """The last place up to that day; with no day, the last of all."""
        return (len(self.days) if day is None else bisect_right(self.days, day)) - 1

    def free(self, place: int, until: int | None = None) -> Decimal:
        """What can be taken for ``place``, or moved there from ``until``."""
        return min(self._left[place:until])

    def first_with(self, quantity: Decimal, first: int, until: int) -> int:
        """The earliest place from ``first`` on to which all this can be moved from ``until``."""
        while until > first and self._left[until - 1] >= quantity:
            until -= 1
        return until

    def take(self, quantity: Decimal, place: int, until: int | None = None) -> None:
        self._left[place:until] = [left - quantity for left in self._left[place:until]]

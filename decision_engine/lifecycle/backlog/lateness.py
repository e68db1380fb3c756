"""The dates with the least lateness, for units that are all known to fit by their last day. Pure.

Lateness is counted in unit-days: first those of firm orders, then all at their late cost, then all
alike. Of equal choices, the one that moves fewer orders wins, and then the one that serves dearer
orders sooner. Units that may come apart are placed by a rule. Single deliveries make it a packing
problem, so a few orderings are tried, and every combination of dates if there are few.
"""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from decimal import Decimal
from itertools import groupby
from math import prod
from operator import add
from typing import NamedTuple, TypeAlias

from decision_engine.ledger import Line, Lines, merged, running_totals, surviving
from decision_engine.schema.calendar import Day
from decision_engine.schema.values import ZERO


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


Pieces: TypeAlias = Sequence[tuple[int, Decimal]]  # quantities by place in the room
_Cost: TypeAlias = tuple[Decimal, ...]
_Choice: TypeAlias = dict[int, Pieces]  # by the job's number

_NO_COST = (ZERO,) * 5


class Job(NamedTuple):
    """Its units are taken from the room for ``last`` already."""

    pieces: Pieces  # at the earliest
    last: int
    split: bool
    is_complete: bool  # so it has not moved if no piece has
    firm: bool
    late_cost: Decimal
    unit_price: Decimal


def schedule(room: Room, jobs: Sequence[Job], effort: int) -> list[Lines]:
    """Each job's deliveries. Of jobs that are alike, the earlier is served first."""
    search = _Search(room, jobs)
    best = search.in_turn([], search.ranked)
    if search.singles and len(jobs) > 1:
        best = min((best, *search.orderings()), key=search.cost)
        if prod(len(search.places(number)) for number in search.singles) * len(jobs) <= effort:
            best = search.exhaust(best)
    return [
        merged((room.days[place], size) for place, size in best[number])
        for number in range(len(jobs))
    ]


class _Search:
    def __init__(self, room: Room, jobs: Sequence[Job]) -> None:
        self._room, self._jobs = room, jobs
        self.ranked = sorted(range(len(jobs)), key=self._urgency)
        self.singles = [number for number in self.ranked if not jobs[number].split]
        self._splits = [number for number in self.ranked if jobs[number].split]

    def _urgency(self, number: int) -> tuple[bool, Decimal]:
        return not self._jobs[number].firm, -self._jobs[number].late_cost

    def orderings(self) -> Iterator[_Choice]:
        """Single deliveries ahead of the rest: by rank, the large first, and the small first."""
        for sign in (0, -1, 1):
            sizes = {number: sign * self._jobs[number].pieces[0][1] for number in self.singles}
            yield self.in_turn(sorted(sizes, key=sizes.__getitem__), self._splits)

    def in_turn(self, ahead: list[int], others: list[int], room: Room | None = None) -> _Choice:
        """The most urgent first. Among equals, each one ``ahead`` takes its earliest day."""
        room, is_ahead = (room or self._room).copy(), set(ahead)
        choice: _Choice = {}
        for _, equals in groupby(sorted(ahead + others, key=self._urgency), self._urgency):
            waiting = {}
            for number in equals:
                job = self._jobs[number]
                if number in is_ahead:
                    [(first, size)] = job.pieces
                    place = room.first_with(size, first, job.last)
                    room.take(size, place, job.last)
                    choice[number] = [(place, size)]
                else:
                    waiting[number] = list(job.pieces)
            choice |= self._day_by_day(room, waiting)
        return choice

    def _day_by_day(self, room: Room, waiting: dict[int, list[tuple[int, Decimal]]]) -> _Choice:
        """No unit lies idle while a job could have it, and none misses its last day."""
        choice: dict[int, list[tuple[int, Decimal]]] = {number: [] for number in waiting}
        starts = {place for pieces in waiting.values() for place, _ in pieces}
        for place in sorted(starts.union(room.arrivals)):
            for number, pieces in list(waiting.items()):
                job = self._jobs[number]
                while pieces and pieces[0][0] <= place:
                    size = pieces[0][1]
                    given = min(size, room.free(place, job.last)) if place < job.last else size
                    if not given or (given < size and not job.split):
                        break
                    room.take(given, place, job.last)
                    choice[number].append((min(place, job.last), given))
                    pieces[:1] = [(place, size - given)] if given < size else []
                if not pieces:
                    del waiting[number]
            if not waiting:
                break
        for number, pieces in waiting.items():
            choice[number] += [(self._jobs[number].last, size) for _, size in pieces]
        return dict(choice)

    def places(self, number: int) -> list[int]:
        """A single delivery gains nothing by a day that brings no supply."""
        job = self._jobs[number]
        first = job.pieces[0][0]
        return [first, *(place for place in self._room.arrivals if first < place <= job.last)]

    def exhaust(self, best: _Choice) -> _Choice:
        least = self.cost(best)

        def visit(room: Room, choice: _Choice, spent: _Cost) -> None:
            nonlocal best, least
            if len(choice) == len(self.singles):
                whole = choice | self.in_turn([], self._splits, room)
                if (cost := self.cost(whole)) < least:
                    best, least = whole, cost
                return
            number = self.singles[len(choice)]
            job = self._jobs[number]
            [(first, size)] = job.pieces
            earliest = room.first_with(size, first, job.last)
            for place in (each for each in self.places(number) if each >= earliest):
                cost = tuple(map(add, spent, self._cost_of(job, [(place, size)])))
                if cost >= least:
                    return
                rest = room.copy()
                rest.take(size, place, job.last)
                visit(rest, {**choice, number: [(place, size)]}, cost)

        visit(self._room, {}, _NO_COST)
        return best

    def cost(self, choice: _Choice) -> _Cost:
        costs = (self._cost_of(self._jobs[number], pieces) for number, pieces in choice.items())
        return tuple(sum(column, ZERO) for column in zip(*costs, strict=True))

    def _cost_of(self, job: Job, pieces: Pieces) -> _Cost:
        days = self._room.days
        late = sum((days[place] * size for place, size in pieces), ZERO)
        late -= sum(days[place] * size for place, size in job.pieces)
        has_moved = Decimal(bool(late) or not job.is_complete)
        return late * job.firm, late * job.late_cost, late, has_moved, late * job.unit_price

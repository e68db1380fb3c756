"""Stock that expires: its batches, the claims on them, and the exact matching of the two.

No claim is tied to a batch. Each question matches them all anew, so an order gives up its batch
whenever another one serves it too.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from decimal import Decimal
from operator import itemgetter
from typing import NamedTuple, TypeAlias

from decision_engine.ledger import Line, Lines
from decision_engine.schema.calendar import Day
from decision_engine.schema.values import ZERO, Record

NEVER: Day = 10**7  # after any date
ON_HAND: Day = 0

Demand: TypeAlias = tuple[Day, int, Decimal]  # the day, and the days that it must last from then

_ALL = Decimal(10**18)
_arrival, _expiry, _quantity = itemgetter(0), itemgetter(1), itemgetter(2)


class Batch(NamedTuple):
    arrives: Day
    expires: Day  # the last day on which it may leave
    quantity: Decimal
    # It stands for what the ERP has kept out of its figure for orders that need so many days.
    kept_for: int = -1


def _match(
    batches: tuple[Batch, ...], claims: Iterable[Demand]
) -> tuple[Decimal, Iterable[Line], int]:
    """The units left short, what is left by expiry of the first batches, and how many those are.

    Claims are served by day, each from the batch that lasts just long enough. Whatever has come by
    then is there for all later claims too, so no other choice serves more.
    """
    expiries: list[Day] = []
    left: list[Decimal] = []
    short, count, size = ZERO, 0, len(batches)
    for day, life, quantity in claims:
        if count < size and batches[count][0] <= day:
            come = batches[count : (end := bisect_right(batches, day, count, key=_arrival))]
            if expiries or come[0][0] != come[-1][0]:
                for _, expires, units, _ in come:
                    place = bisect_right(expiries, expires)
                    expiries.insert(place, expires)
                    left.insert(place, units)
            else:
                expiries, left = list(map(_expiry, come)), list(map(_quantity, come))
            count = end
        first = last = bisect_left(expiries, day + life)
        wanted, end = quantity, len(left)
        if wanted is _ALL:
            wanted, last = wanted - sum(left[first:]), end
        while last < end and left[last] <= wanted:
            wanted -= left[last]
            last += 1
        if last < end:
            left[last] -= wanted
        else:
            short += wanted
        if last > first:
            del expiries[first:last], left[first:last]
    return short, zip(expiries, left, strict=True), count


class Shelf(Record, frozen=True):
    """All of an item's supply, promised or not, and all that is promised or held of it."""

    today: Day
    batches: tuple[Batch, ...]  # in order
    claims: tuple[Demand, ...] = ()  # in order, and none before today
    short: Decimal = ZERO  # under the best matching

    def with_batches(self, batches: Iterable[Batch]) -> "Shelf":
        sizes: dict[tuple[Day, Day, int], Decimal] = {}
        for arrives, expires, quantity, kept_for in batches:
            key = (arrives, expires, kept_for)
            sizes[key] = sizes.get(key, ZERO) + quantity
        merged = tuple(
            Batch(a, e, size, k) for (a, e, k), size in sorted(sizes.items()) if size > 0
        )
        return self._replace(batches=merged, short=_match(merged, self.claims)[0])

    def with_claims(self, changes: Iterable[Demand]) -> "Shelf":
        """A negative quantity takes a claim back."""
        claims = list(self.claims)
        for day, life, quantity in changes:
            key = (day if day > self.today else self.today, life)
            place, size = bisect_left(claims, key), quantity
            if place < len(claims) and claims[place][:2] == key:
                size += claims.pop(place)[2]
            if size > 0:
                claims.insert(place, (*key, size))
        return Shelf(self.today, self.batches, tuple(claims), _match(self.batches, claims)[0])

    def taking(self, lines: Iterable[Line], life: int) -> "Shelf":
        return self.with_claims([(day, life, quantity) for day, quantity in lines])

    def giving_back(self, lines: Iterable[Line], life: int) -> "Shelf":
        return self.with_claims([(day, life, -quantity) for day, quantity in lines])

    def free(self, day: Day, life: int) -> Decimal:
        """The most that one more delivery can have, with no other claim the worse for it."""
        day = day if day > self.today else self.today
        place = bisect_right(self.claims, day, key=_arrival)
        claims = (*self.claims[:place], (day, life, _ALL), *self.claims[place:])
        return _ALL + self.short - _match(self.batches, claims)[0]

    def fitting(self, lines: Lines, life: int, step: Decimal) -> Lines:
        """As much of each line as can be had, the earliest first."""
        if self.taking(lines, life).short <= self.short:
            return lines
        shelf, found = self, []
        for day, quantity in lines:
            free = shelf.free(day, life)
            if size := min(quantity, free - free % step):
                found.append((day, size))
                shelf = shelf.taking(found[-1:], life)
        return tuple(found)

    def shortfalls(self, worst_first: Iterable[Demand]) -> Iterator[tuple[int, Decimal]]:
        """Which of these claims lack how much, by their places: as much as their going would ease.

        Once a claim eases nothing, no better one for the same day and life can.
        """
        shelf, harmless, gone = self, set(), list[Demand]()
        for place, (day, life, quantity) in enumerate(worst_first):
            if not shelf.short:
                return
            gone.append((day, life, -quantity))
            if (day, life) not in harmless:
                before, shelf, gone = shelf.short, shelf.with_claims(gone), []
                if shelf.short < before:
                    yield place, before - shelf.short
                else:
                    harmless.add((day, life))

    def arrivals_after(self, day: Day) -> list[Day]:
        """Only on these days can more be had than the day before."""
        later = self.batches[bisect_right(self.batches, day, key=_arrival) :]
        return list(dict.fromkeys(map(_arrival, later)))

    def unclaimed(self) -> list[Line]:
        """By expiry: what is left if the shortest-lived leave first."""
        _, left, count = _match(self.batches, self.claims)
        return sorted((*left, *((each.expires, each.quantity) for each in self.batches[count:])))

    def less(self, quantity: Decimal, life: int | None) -> "Shelf":
        """Units have left today: those that last just long enough, or else the freshest.

        With no ``life`` it is not known which, so the freshest count as gone.
        """

        def turn(batch: Batch) -> tuple[Day, bool, Day, int]:
            is_enough = life is not None and batch.expires >= self.today + life
            expiry = batch.expires if is_enough else -batch.expires
            return max(batch.arrives, self.today), not is_enough, expiry, -batch.kept_for

        left = []
        for batch in sorted(self.batches, key=turn):
            left.append(batch._replace(quantity=batch.quantity - quantity) if quantity else batch)
            quantity = max(quantity - batch.quantity, ZERO)
        return self.with_batches(each for each in left if each.quantity > 0)

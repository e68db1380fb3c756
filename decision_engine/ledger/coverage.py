"""Which claims a short supply covers: the best ranked, each as far as it fits.

Each day's claims stand in a queue, covered up to one cut. When claims or supply change, only the
cuts move, so the cost follows the claims that change sides and not all that there are.
"""

from bisect import bisect_left
from decimal import Decimal
from math import inf
from typing import NamedTuple, TypeAlias

from decision_engine.ledger import Lines
from decision_engine.schema.calendar import Day
from decision_engine.schema.values import ZERO

Rank: TypeAlias = tuple[int, Decimal, Decimal, int]  # the lowest is served first

_MOST_EXCHANGES = 32  # and one more for every so many claims; then starting afresh is quicker


class Claim(NamedTuple):
    rank: Rank
    name: str
    day: Day
    quantity: Decimal


class _Queue:
    """``claims[:cut]`` are covered, and so is ``part`` of the next."""

    __slots__ = ("best_short", "claims", "cut", "part", "worst_covered")

    def __init__(self) -> None:
        self.claims: list[Claim] = []
        self.cut, self.part = 0, ZERO
        self.best_short: Claim | None = None
        self.worst_covered: Claim | None = None

    def cut_at(self, cut: int, part: Decimal) -> None:
        self.cut, self.part = cut, part
        self.best_short = self.claims[cut] if cut < len(self.claims) else None
        self.worst_covered = self.best_short if part else self.claims[cut - 1] if cut else None

    def short_of(self, claim: Claim) -> Decimal:
        if self.best_short is None or claim < self.best_short:
            return ZERO
        return claim.quantity - self.part if claim == self.best_short else claim.quantity


class Coverage:
    """``moved`` collects the names whose cover may have changed."""

    def __init__(self, keeps: bool) -> None:
        self._keeps = keeps
        self._queues: dict[Day, _Queue] = {}
        self._loose: dict[Day, Decimal] = {}  # booked, and not covered
        self._count = 0
        self._may_shed = inf
        self.moved: set[str] = set()

    def book(self, bookings: Lines, claims: tuple[Claim, ...]) -> None:
        """Booked units that no claim stands for take no supply from the others."""
        for day, quantity in bookings:
            self._loose[day] = self._loose.get(day, ZERO) + quantity
        for claim in claims:
            queue = self._queues.get(claim.day) or self._queues.setdefault(claim.day, _Queue())
            is_covered = queue.best_short is None or claim < queue.best_short
            queue.claims.insert(bisect_left(queue.claims, claim), claim)
            queue.cut_at(queue.cut + is_covered, queue.part)
            if is_covered:
                self._loose[claim.day] -= claim.quantity
        self._count += len(claims)

    def unbook(self, bookings: Lines, claims: tuple[Claim, ...]) -> None:
        for day, quantity in bookings:
            self._loose[day] -= quantity
        for claim in claims:
            queue = self._queues[claim.day]
            self._loose[claim.day] += claim.quantity - queue.short_of(claim)
            place = bisect_left(queue.claims, claim)
            del queue.claims[place]
            part = ZERO if place == queue.cut else queue.part
            queue.cut_at(queue.cut - (place < queue.cut), part)
        self._count -= len(claims)

    def short_of(self, claim: Claim) -> Decimal:
        return self._queues[claim.day].short_of(claim)

    def balance(self, uncommitted: Lines, most: float = inf) -> bool:
        """Move the cuts until no better claim is short for the sake of a worse one.

        False if it stopped early, having shed ``most`` claims on stock.
        """
        self._may_shed = most
        self._balance(uncommitted)
        return self._may_shed > 0

    def _balance(self, uncommitted: Lines) -> None:
        free = self._loose.copy()
        for day, quantity in uncommitted:
            free[day] = free[day] + quantity if day in free else quantity
        if not self._keeps:
            for day, queue in self._queues.items():
                while queue.worst_covered and free[day] < ZERO:
                    self._uncover(queue.worst_covered, -free[day], free)
                while queue.best_short and free[day] > ZERO:
                    self._cover(queue.best_short, free[day], free)
            return
        days = sorted(free)
        for _ in range(_MOST_EXCHANGES + self._count // _MOST_EXCHANGES):
            if not self._improve(days, free):
                return
        for queue in self._queues.values():
            while queue.best_short:
                self._cover(queue.best_short, queue.best_short.quantity, free)
        self._improve(days, free)

    def _improve(self, days: list[Day], free: dict[Day, Decimal]) -> bool:
        """Shed the worst claims wherever stock runs out, or else cover one more. False if done.

        A short claim gains if stock is left on every day from its own, or if a worse claim is
        covered by the first day on which none is left.
        """
        queues, running, room = self._queues, ZERO, ZERO
        worst = best = gainer = None
        has_shed = False
        for day in days:
            running += free[day]
            if queue := queues.get(day):
                covered, short = queue.worst_covered, queue.best_short
                if covered and (worst is None or covered > worst):
                    worst = covered
                if short and (best is None or short < best):
                    best, room = short, running
            if running > ZERO:
                room = running if running < room else room
                continue
            while worst and running < ZERO:
                self._may_shed -= 1
                if self._may_shed <= 0:
                    return False
                running += self._uncover(worst, -running, free)
                earlier = (each.worst_covered for at, each in queues.items() if at <= day)
                worst, has_shed = max(filter(None, earlier), default=None), True
            if best and worst and best < worst and (gainer is None or best < gainer):
                gainer = best
            best = None
        if has_shed:
            return True
        if gainer:
            self._cover(gainer, gainer.quantity, free)  # the next round sheds what is too much
        elif best:
            self._cover(best, room, free)
        return bool(gainer or best)

    def _cover(self, claim: Claim, most: Decimal, free: dict[Day, Decimal]) -> None:
        queue = self._queues[claim.day]
        short = claim.quantity - queue.part
        if most < short:
            queue.cut_at(queue.cut, queue.part + most)
        else:
            queue.cut_at(queue.cut + 1, ZERO)
        self._shift(claim, -min(most, short), free)

    def _uncover(self, claim: Claim, most: Decimal, free: dict[Day, Decimal]) -> Decimal:
        queue = self._queues[claim.day]
        covered = queue.part or claim.quantity
        quantity = min(most, covered)
        queue.cut_at(queue.cut - (not queue.part), covered - quantity)
        self._shift(claim, quantity, free)
        return quantity

    def _shift(self, claim: Claim, quantity: Decimal, free: dict[Day, Decimal]) -> None:
        self._loose[claim.day] += quantity
        free[claim.day] += quantity
        self.moved.add(claim.name)

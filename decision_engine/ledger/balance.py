"""One step's ledger of a resource: the only code that can move supply."""

from collections.abc import Iterable, Sequence
from copy import copy
from decimal import Decimal

from decision_engine import ledger
from decision_engine.ledger import Lines, Movement, Settle
from decision_engine.ledger.shelf import Demand
from decision_engine.ledger.state import ResourceState
from decision_engine.ledger.supply import Supply
from decision_engine.schema.calendar import CLOCK_SKEW_SECONDS, Day, Instant
from decision_engine.schema.errors import OverpromiseError


class Ledger:
    """Promises that follow each other are checked by their sum, so two orders may swap.

    The check runs before anything else moves supply, and when the step ends.
    """

    def __init__(
        self, state: ResourceState, supply: Supply, settled: Settle, time: Instant, now: Instant
    ):
        self._resource, self._supply, self._settled = state.resource, supply, settled
        position = state.position
        self._time, self._seq, self._uncommitted = time, position.seq, position.uncommitted
        self._movements: list[Movement] = []
        self._reflected = position.snapshot.reflects if position.snapshot else ()
        self._unchecked: Lines = ()
        self._fence: Day | None = None
        self._received = now if time > now + CLOCK_SKEW_SECONDS else 0.0
        self.doubt, self.shelf = position.doubt, position.shelf
        self._most_short: Decimal | None = None  # on the shelf, before the unchecked promises

    @property
    def uncommitted(self) -> Lines:
        return self._uncommitted

    @property
    def seq(self) -> int:
        return self._seq

    @property
    def movements(self) -> Sequence[Movement]:
        return self._movements

    def promise(self, changes: Lines, fence: Day | None = None, event: str = "") -> int:
        """Book what a promise changes, and return its seq.

        From the day of ``fence`` on, it needs no supply that is ordered already. ``event`` is the
        id under which a snapshot may reflect the movement ahead of its seq.
        """
        # A snapshot can overtake an event that it reflects, but it cannot know a new promise.
        if changes and (event not in self._reflected or ledger.has_negative_line(changes)):
            self._uncommitted = self._settled(self._uncommitted + changes)
            self._unchecked = (
                ledger.merged(self._unchecked + changes) if self._unchecked else changes
            )
            self._fence = fence
        return self._note(changes, event)

    def record(self, changes: Lines = (), event: str = "") -> int:
        """As ``promise``, for what has happened. Only this may overdraw."""
        if changes and event not in self._reflected:
            self.check()
            self._uncommitted = self._settled(self._uncommitted + changes)
        return self._note(changes, event)

    def claim(self, changes: Iterable[Demand], *, is_fact: bool = False) -> None:
        """Stock that expires also keeps what is promised or held by the life that it needs."""
        if is_fact:
            self.check()
        if self.shelf:
            if not is_fact and self._most_short is None:
                self._most_short = self.shelf.short
            self.shelf = self.shelf.with_claims(changes)

    def take_off_shelf(self, quantity: Decimal, life: int | None) -> None:
        if self.shelf and quantity:
            self.check()
            self.shelf = self.shelf.less(quantity, life)

    def is_short(self) -> bool:
        return self._supply.is_short(self._uncommitted) or bool(self.shelf and self.shelf.short)

    def _note(self, changes: Lines, event: str) -> int:
        self._seq += 1
        if changes and self._supply.is_limited:
            self._movements.append(Movement(self._seq, self._time, changes, event, self._received))
        return self._seq

    def allows(self, changes: Lines, fence: Day | None = None) -> bool:
        firm = self._settled(x for x in changes if fence is None or x[0] < fence or x[1] > 0)
        return not self._supply.overdraws(self._settled(self._uncommitted + firm), firm)

    def check(self) -> None:
        """Raise ``OverpromiseError`` if the promises since the last check overdraw together."""
        promised, self._unchecked = self._unchecked, ()
        if self._most_short is not None:
            most, self._most_short = self._most_short, None
            if self.shelf and self.shelf.short > most:
                raise OverpromiseError(f"{self._resource} has too little that lasts for {promised}")
        if self.doubt and self._supply.overdraws(net := self._settled(promised), net):
            raise OverpromiseError(f"{self._resource} is in doubt, and cannot cover {promised}")
        if promised and ledger.has_negative_line(self._uncommitted):
            before = copy(self)
            before._uncommitted = self._settled(self._uncommitted + ledger.negated(promised))
            if not before.allows(promised, self._fence):
                raise OverpromiseError(f"{self._resource} cannot cover {promised}")

    def restate(self, lines: Lines, settled: Settle | None = None) -> None:
        """Take a new figure, from the ERP or the passing of days. It is no movement."""
        self.check()
        self._settled = settled or self._settled
        self._uncommitted = self._settled(lines)

    def hold(self, changes: Lines) -> None:
        """Take supply for a quote, or give it back. The ERP never books this, so it has no seq."""
        self.check()
        if not self.allows(changes):
            raise OverpromiseError(f"{self._resource} cannot hold {changes}")
        self._uncommitted = self._settled(self._uncommitted + changes)

    def lift(self, held: Lines) -> None:
        """Give holds back for a moment, also on days that have passed and are not yet settled."""
        self.check()
        self._uncommitted = ledger.surviving(self._uncommitted + held, 0)

    def fork(self) -> "Ledger":
        twin = copy(self)
        twin._movements = self._movements.copy()
        return twin

"""One step's ledger of a resource: the only code that can move supply."""

from collections.abc import Sequence
from copy import copy

from decision_engine import ledger
from decision_engine.ledger import Lines, Movement, Settle, Supply
from decision_engine.ledger.state import ResourceState
from decision_engine.vocabulary.calendar import Day, Instant
from decision_engine.vocabulary.errors import OverpromiseError
from decision_engine.vocabulary.values import filled


class Ledger:
    def __init__(self, state: ResourceState, supply: Supply, settled: Settle, time: Instant):
        self._resource, self._supply, self._settled = state.resource, supply, settled
        position = state.position
        self._time, self._seq, self._uncommitted = time, position.seq, position.uncommitted
        self._movements: list[Movement] = []
        self._reflected = position.picture.reflects if position.picture else ()

    @property
    def uncommitted(self) -> Lines:
        return self._uncommitted

    @property
    def seq(self) -> int:
        return self._seq

    @property
    def movements(self) -> Sequence[Movement]:
        return self._movements

    def move(
        self, changes: Lines, fence: Day | None = None, *, is_fact: bool = False, event: str = ""
    ) -> int:
        """Book a movement and return its seq. Only a fact, never a promise, may overdraw.

        From the day of ``fence`` on, a promise needs no supply that is ordered already. ``event``
        is the id under which a picture may reflect the movement ahead of its seq.
        """
        if changes and self._supply is not ledger.UNLIMITED:
            # A picture can overtake an event that it reflects, but it cannot know a new promise.
            if event not in self._reflected or (not is_fact and ledger.has_negative_line(changes)):
                after = self._settled(self._uncommitted + changes)
                if not is_fact and ledger.has_negative_line(after):
                    self.check(changes, fence)
                self._uncommitted = after
            self._movements.append(filled(Movement, (self._seq + 1, self._time, changes, event)))
        self._seq += 1
        return self._seq

    def restate(self, lines: Lines, settled: Settle | None = None) -> None:
        """Take a new figure, from the ERP or the passing of days. It is no movement."""
        self._settled = settled or self._settled
        self._uncommitted = self._settled(lines)

    def can_hold(self, changes: Lines) -> bool:
        after = self._settled(self._uncommitted + changes)
        return not ledger.overpromises(after, self._settled(changes), self._supply)

    def hold(self, changes: Lines) -> None:
        """Take supply for a quote, or give it back. The ERP never books this, so it has no seq."""
        if not self.can_hold(changes):
            raise OverpromiseError(f"{self._resource} cannot hold {changes}")
        self._uncommitted = self._settled(self._uncommitted + changes)

    def lift(self, held: Lines) -> None:
        """Give holds back for a moment, also on days that have passed and are not yet settled."""
        self._uncommitted = ledger.surviving(self._uncommitted + held, 0)

    def fork(self) -> "Ledger":
        twin = copy(self)
        twin._movements = self._movements.copy()
        return twin

    def check(self, changes: Lines, fence: Day | None) -> None:
        firm = tuple(line for line in changes if fence is None or line[0] < fence or line[1] > 0)
        after = self._settled(self._uncommitted + firm)
        if ledger.overpromises(after, self._settled(firm), self._supply):
            raise OverpromiseError(f"{self._resource} cannot cover {changes}")

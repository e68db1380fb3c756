"""Finding the one message that kills a worker, by counting in the store each try that never ended.

A message that comes for the first time costs nothing. One that comes again is noted before the
work and cleared after it; a failure of the bus or the store takes the note back.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from hashlib import blake2b
from itertools import takewhile

from connector.errors import UnavailableError
from connector.live.bus import Delivery
from connector.live.store import Store

MOST_TRIES = 3

_PREFIX = "tries/"
_FEW = 20  # so few are not worth trying together first


class PoisonDetector:
    """Lives as long as the process, to take back a try that an outage of the store cut short."""

    def __init__(self) -> None:
        self._to_take_back: tuple[str, bytes | None] | None = None

    def take_back(self, store: Store) -> None:
        if self._to_take_back:
            store.set_note(*self._to_take_back)
            self._to_take_back = None

    @contextmanager
    def counted(self, store: Store, chosen: Sequence[Delivery]) -> Iterator[int]:
        """Gives the number of workers that have died on this message alone."""
        first = chosen[0]
        if not first.redelivered:
            yield 0
            return
        digest = blake2b(first.body, digest_size=10).hexdigest() if len(chosen) == 1 else ""
        name = _name(first.queue, digest)
        before = store.note(name)
        deaths = int(before or 0)
        try:
            store.set_note(name, b"%d" % (deaths + 1))
            yield deaths if digest else 0
            store.set_note(name, None)
        except UnavailableError:
            self._to_take_back = (name, before)
            with suppress(UnavailableError):
                self.take_back(store)
            raise


class Isolation:
    """Says how many waiting messages may be tried together."""

    def __init__(self, store: Store, queues: Sequence[str]) -> None:
        self._store = store
        self._prefixes = tuple(_name(queue) for queue in queues)
        self._evidence: list[str] = []  # notes that dead workers left

    def choose(self, waiting: Sequence[Delivery]) -> Sequence[Delivery]:
        is_again = waiting[0].redelivered
        alike = list(takewhile(lambda delivery: delivery.redelivered == is_again, waiting))
        if not is_again:
            self._close(waiting[0].queue)
            return alike
        if not self._evidence:
            notes = self._store.notes(_PREFIX)
            self._evidence = [name for name in notes if name.startswith(self._prefixes)]
        return alike[:1] if self._evidence or len(alike) <= _FEW else alike

    def _close(self, queue: str) -> None:
        """A queue hands out new messages only after those that came back."""
        for name in [name for name in self._evidence if name.startswith(_name(queue))]:
            self._store.set_note(name, None)
            self._evidence.remove(name)


def _name(queue: str, digest: str = "") -> str:
    return f"{_PREFIX}{queue}/{digest}"

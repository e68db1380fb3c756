"""What the services need of a store. It holds bytes; ``formats`` says what they mean.

Any method may raise ``UnavailableError``.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

from connector.errors import UsageError, redact
from decision_engine.schema.calendar import Day, Instant

STORE_FORMAT = 1


class ConflictError(Exception):
    """Another worker committed first. Nothing was written: reload and decide again."""


class NoStoreError(UsageError):
    def __init__(self, place: str) -> None:
        super().__init__(redact(f"store.url: {place} does not exist; atp serve creates it"))


def check_format(found: int, url: str) -> None:
    if found < 0:
        raise UsageError(
            redact(f"store.url: {url} is an unfinished copy; ")
            + "let atp store copy finish, or run it again"
        )
    if found != STORE_FORMAT:
        raise UsageError(
            redact(f"store.url: {url} has format {found}, and this release reads {STORE_FORMAT}; ")
            + "upgrade atp-sidecar"
        )


class Stored(NamedTuple):
    """A resource's state. ``version`` is also the position of its last journal entry."""

    version: int
    head: bytes
    forecasts: bytes | None
    plan: bytes | None
    weeks: bytes | None = None


class OrderRow(NamedTuple):
    name: str
    arrived: Instant
    is_open: bool
    expires: Instant
    body: bytes


class Write(NamedTuple):
    """One resource's part of a commit. With no entries, it only checks the version."""

    resource: str
    version: int  # the one that the worker decided from
    entries: Sequence[tuple[str, bytes]] = ()  # by event id, in order
    today: Day = 0
    head: bytes = b""
    forecasts: bytes | None = None  # None leaves what is stored
    plan: bytes | None = None
    orders: Sequence[OrderRow] = ()
    movements: tuple[int, bytes] | None = None  # a chunk, under its last seq
    forgotten_seq: int = 0  # chunks up to here are dropped
    weeks: bytes | None = None

    @property
    def parts(self) -> list[tuple[str, bytes]]:
        """Those that change, by kind."""
        parts = (("forecasts", self.forecasts), ("plan", self.plan), ("weeks", self.weeks))
        return [(kind, body) for kind, body in parts if body is not None]


class Store(Protocol):
    def load(self, resource: str) -> Stored | None: ...

    def resources(self) -> dict[str, Day]:
        """Each resource, with the last day that it has seen."""

    def entries(self, event_ids: Sequence[str]) -> dict[str, bytes]:
        """The journal entries of those events that have been seen."""

    def orders(self, keys: Sequence[tuple[str, str]]) -> list[bytes | None]:
        """One for each pair of resource and order."""

    def open_orders(self, resource: str) -> list[bytes]: ...

    def recent_orders(self, resource: str, since: Instant, limit: int) -> list[bytes]:
        """The last ``limit`` to arrive from ``since`` on, oldest first."""

    def movements(self, resource: str, after_seq: int) -> list[bytes]: ...

    def journal(self, resource: str) -> Iterator[tuple[int, bytes]]:
        """Each entry that is kept, with its position."""

    def commit(self, writes: Sequence[Write]) -> None:
        """All or nothing. ``ConflictError`` if a version has moved or an event id is taken."""

    def trim_journal(self, resource: str, before_position: int, limit: int) -> int:
        """Drop at most ``limit`` of the oldest entries, and say how many."""

    def drop_orders(self, resource: str, expired_by: Instant, limit: int) -> int:
        """Drop at most ``limit`` expired orders, and say how many."""

    def note(self, name: str) -> bytes | None:
        """A small named fact that belongs to no resource."""

    def notes(self, prefix: str = "") -> dict[str, bytes]:
        """Those whose names start so."""

    def set_note(self, name: str, body: bytes | None, *, only_if_absent: bool = False) -> None:
        """None deletes it. Durable on return."""

    def check_writable(self) -> None: ...

    def warnings(self) -> list[str]:
        """Ways in which the store's set-up weakens the guarantees."""

    def close(self) -> None: ...


def version_of(store: Store, resource: str) -> int:
    stored = store.load(resource)
    return stored.version if stored else 0

"""The store's identity and progress, as kept on the broker: a lost store cannot take them along."""

import uuid
from collections.abc import Iterable

import msgspec

from connector.errors import UsageError
from connector.live.bus import Bus, Outgoing, Queues
from connector.live.service.draft import heads
from connector.live.store import Store
from decision_engine.vocabulary.calendar import Instant

MARK_FORMAT = 1

_IDENTITY = "identity"


class Mark(msgspec.Struct, frozen=True):
    """Commits are in one order, so a store that has the last one has them all."""

    store: str
    seq: int = 0  # the highest given out, for any resource
    at: Instant = 0.0
    versions: dict[str, int] = {}  # which resources had reached
    format: int = MARK_FORMAT

    def addressed(self, names: Iterable[str]) -> list[Outgoing]:
        body = msgspec.json.encode(self)
        return [Outgoing(name, "mark", body) for name in names]


def read_mark(bus: Bus, name: str) -> Mark | None:
    """Something else in a mark's place names no store, so that a person must accept it."""
    body = bus.read_mark(name)
    try:
        mark = None if body is None else msgspec.json.decode(body, type=Mark)
    except (msgspec.DecodeError, RecursionError):
        return Mark("")
    if mark and mark.format > MARK_FORMAT:
        raise UsageError(f"{name}: has format {mark.format}; upgrade atp-sidecar")
    return mark


def read_marks(bus: Bus, queues: Queues) -> list[Mark]:
    """Of every shard that has one."""
    return [mark for name in queues.marks.values() if (mark := read_mark(bus, name))]


def identity_of(store: Store) -> str | None:
    identity = store.note(_IDENTITY)
    return identity.decode() if identity else None


def give_identity(store: Store, *, anew: bool = False) -> str:
    store.set_note(_IDENTITY, uuid.uuid4().hex.encode(), only_if_absent=not anew)
    return identity_of(store) or ""


def version_of(store: Store, resource: str) -> int:
    stored = store.load(resource)
    return stored.version if stored else 0


def doubt(store: Store, mark: Mark) -> str | None:
    """Why this is not the store that the mark was made from, or a later state of it."""
    identity = identity_of(store)
    if identity != mark.store:
        if not store.resources():
            return "it is empty, but promises have been made on this bus"
        if identity is None:
            return "it is older than the one that made the last promises on this bus, or another's"
        return "it is another's: a different store made the last promises on this bus"
    if any(version_of(store, name) < version for name, version in mark.versions.items()):
        return "it is older than the last promises on this bus, like a restored backup"
    return None


def first_doubt(store: Store, marks: Iterable[Mark]) -> str | None:
    return next(filter(None, (doubt(store, mark) for mark in marks)), None)


def survey(store: Store, identity: str) -> Mark:
    """The mark of a store as it stands."""
    mark = Mark(identity)
    for resource, version, (position, _) in heads(store):
        versions = {resource: version} if position.now >= mark.at else mark.versions
        mark = Mark(identity, max(mark.seq, position.seq), max(mark.at, position.now), versions)
    return mark

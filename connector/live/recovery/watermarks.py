"""The store's identity and progress, as kept on the broker: a lost store cannot take them along."""

import uuid
from collections.abc import Iterable

import msgspec

from connector.errors import UsageError
from connector.live.bus import Bus, Outgoing, Queues
from connector.live.store import Store
from connector.live.store.base import version_of
from connector.live.store.drafts import heads
from decision_engine.schema.calendar import Instant

WATERMARK_FORMAT = 1

_IDENTITY = "identity"


class Watermark(msgspec.Struct, frozen=True):
    """Commits are in one order, so a store that has the last one has them all."""

    store: str
    seq: int = 0  # the highest given out, for any resource
    at: Instant = 0.0
    versions: dict[str, int] = {}  # which resources had reached
    format: int = WATERMARK_FORMAT

    def addressed(self, names: Iterable[str]) -> list[Outgoing]:
        body = msgspec.json.encode(self)
        return [Outgoing(name, "mark", body) for name in names]


def read_watermark(bus: Bus, name: str) -> Watermark | None:
    """Something else in a watermark's place names no store, so that a person must accept it."""
    body = bus.read_watermark(name)
    try:
        watermark = None if body is None else msgspec.json.decode(body, type=Watermark)
    except (msgspec.DecodeError, RecursionError):
        return Watermark("")
    if watermark and watermark.format > WATERMARK_FORMAT:
        raise UsageError(f"{name}: has format {watermark.format}; upgrade atp-sidecar")
    return watermark


def read_watermarks(bus: Bus, queues: Queues) -> list[Watermark]:
    """Of every shard that has one."""
    return [
        watermark for name in queues.watermarks.values() if (watermark := read_watermark(bus, name))
    ]


def identity_of(store: Store) -> str | None:
    identity = store.note(_IDENTITY)
    return identity.decode() if identity else None


def give_identity(store: Store, *, anew: bool = False) -> str:
    store.set_note(_IDENTITY, uuid.uuid4().hex.encode(), only_if_absent=not anew)
    return identity_of(store) or ""


def doubt(store: Store, watermark: Watermark) -> str | None:
    """Why this is not the store that the watermark was made from, or a later state of it."""
    identity = identity_of(store)
    if identity != watermark.store:
        if not store.resources():
            return "it is empty, but promises have been made on this bus"
        if identity is None:
            return "it is older than the one that made the last promises on this bus, or another's"
        return "it is another's: a different store made the last promises on this bus"
    if any(version_of(store, name) < version for name, version in watermark.versions.items()):
        return "it is older than the last promises on this bus, like a restored backup"
    return None


def first_doubt(store: Store, watermarks: Iterable[Watermark]) -> str | None:
    return next(filter(None, (doubt(store, watermark) for watermark in watermarks)), None)


def survey(store: Store, identity: str) -> Watermark:
    """The watermark of a store as it stands."""
    watermark = Watermark(identity)
    for resource, version, (position, _) in heads(store):
        versions = {resource: version} if position.now >= watermark.at else watermark.versions
        watermark = Watermark(
            identity, max(watermark.seq, position.seq), max(watermark.at, position.now), versions
        )
    return watermark

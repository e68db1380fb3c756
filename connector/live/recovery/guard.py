"""Keeping a worker from promising out of a store that is empty, older or another's."""

from collections.abc import Iterable, Iterator, Sequence

from connector.errors import UnavailableError
from connector.live.batch import Batch
from connector.live.bus import Bus, Delivery, Outgoing, Queues
from connector.live.recovery.watermarks import (
    Watermark,
    doubt,
    give_identity,
    read_watermark,
    survey,
)
from connector.live.store import Store
from connector.live.store.base import Write, version_of
from connector.settings import Settings

_MOST_VERSIONS = 5000  # the largest batch
_ADVICE = (
    "Nothing is promised, and events wait on the bus. Point store.url at the right store; or, if "
    "that one is gone, run atp store accept"
)


class StoreInDoubtError(UnavailableError):
    def __init__(self, url: str, why: str) -> None:
        super().__init__("the store", url, f"{why}. {_ADVICE}")


class StoreGuard:
    def __init__(self, settings: Settings, bus: Bus, store: Store, inputs: Sequence[str]) -> None:
        """Raises ``StoreInDoubtError``. A store of which the broker has no watermark is adopted."""
        self._url, self._bus, self._store = settings.store.url, bus, store
        queues = Queues(settings.bus)
        self._names = queues.watermarks | {
            queues.plans[key]: name for key, name in queues.watermarks.items()
        }
        self._own = [queues.watermarks[events] for events in inputs]
        self._served: set[str] = set()  # watermarks that no other worker has written since
        self._watermark = Watermark("")
        self._anchor: Write | None = None
        self._catch_up(queues.watermarks.values())
        if not self._watermark.store:
            self._watermark = survey(store, give_identity(store))
            if self._watermark.versions:
                bus.publish(self._watermark.addressed(self._own))
        self.verify()

    def _catch_up(self, names: Iterable[str]) -> None:
        for name in names:
            if watermark := read_watermark(self._bus, name):
                self._check(watermark)
                known = self._watermark
                seq, at = max(known.seq, watermark.seq), max(known.at, watermark.at)
                self._watermark = Watermark(
                    watermark.store, seq, at, known.versions | watermark.versions
                )

    def _check(self, watermark: Watermark) -> None:
        if why := doubt(self._store, watermark):
            raise StoreInDoubtError(self._url, why)

    def verify(self) -> None:
        """Check the store against the latest watermark known here, without asking the broker."""
        resource = next(iter(self._watermark.versions), None)
        # Read first: if the store is replaced after the check, the anchor gives it away.
        self._anchor = Write(resource, version_of(self._store, resource)) if resource else None
        self._check(self._watermark)

    def watch(self) -> Iterator[None]:
        """A standby follows the watermarks of the shards that it may have to take over."""
        for name in self._own:
            if name not in self._served and (watermark := read_watermark(self._bus, name)):
                self._check(watermark)
            yield
        self.verify()

    def admit(self, deliveries: Sequence[Delivery]) -> None:
        """Another worker may have served these queues until now."""
        names = self._names_of(deliveries)
        if any(delivery.redelivered for delivery in deliveries):
            self._served -= names
        if unserved := names - self._served:
            self._catch_up(unserved)
            self.verify()
            self._served |= unserved

    def anchored(self, writes: list[Write]) -> list[Write]:
        """Make a commit depend on the one before, so that it fails on a store that lost it."""
        anchor = self._anchor
        if anchor is None:
            return writes
        own = next((write for write in writes if write.resource == anchor.resource), None)
        if own and own.version < anchor.version:
            self.verify()
        return writes if own else [*writes, anchor]

    def watermarks(self, deliveries: Sequence[Delivery], batch: Batch) -> list[Outgoing]:
        """To go out ahead of the batch's answers."""
        known = self._watermark
        if changed := next((write for write in batch.writes if write.entries), None):
            self._anchor = Write(changed.resource, changed.version + len(changed.entries))
            versions = {changed.resource: self._anchor.version}
        elif any(handled.is_repeat for handled in batch.handled):
            # A crash may have come between their commit and its watermark.
            versions = known.versions | {write.resource: write.version for write in batch.writes}
        else:
            return []
        seq = max([known.seq, *(state.position.seq for state in batch.states)])
        at = max([known.at, *(state.position.now for state in batch.states)])
        self._watermark = Watermark(
            known.store, seq, at, dict(list(versions.items())[-_MOST_VERSIONS:])
        )
        return self._watermark.addressed(self._names_of(deliveries))

    def _names_of(self, deliveries: Sequence[Delivery]) -> set[str]:
        return {self._names[queue] for queue in {delivery.queue for delivery in deliveries}}

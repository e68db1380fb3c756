"""The catalogue's changes in a store. They are kept as a resource is, under a name of their own.

Its journal has the events. Its order rows hold what is in force for each resource and customer,
and are found by their version in place of a time of arrival.
"""

import msgspec

from connector.live.store import formats
from connector.live.store.base import OrderRow, Store, Stored, Write
from connector.live.store.tables import WholeStore
from connector.settings import Settings
from connector.wire import codec
from decision_engine.catalogue import CATALOGUE, Plant
from decision_engine.catalogue.versions import Catalogue, Change
from decision_engine.ledger.state import Position

_ALL = 10**9
_PAGE = 2000
_FOR_EVER = 1e18


def catalogue_in(plant: Plant, store: Store) -> Plant:
    """What is in force now. A service keeps a ``StoredCatalogue``, which reads only what is new."""
    return StoredCatalogue(plant).follow(store)


def in_force(settings: Settings, store: Store) -> Settings:
    return settings.model_copy(update={"plant": catalogue_in(settings.plant, store)})


def decode_change(body: bytes) -> Change:
    return Change(*codec.decode(body))


def changes_after(store: Store, version: int) -> list[Change]:
    """The last one of each resource and customer that has changed since."""
    return list(map(decode_change, store.recent_orders(CATALOGUE, version + 1, _ALL)))


def changes_at(checkpoint: bytes) -> list[Change]:
    rows = msgspec.json.decode(checkpoint, type=formats.Checkpoint).open_orders
    return sorted(decode_change(bytes(row)) for row in rows)


class CatalogueHistory:
    """Every version that the journal still has, for deciding past events again."""

    def __init__(self, plant: Plant) -> None:
        self.catalogue, self._position = Catalogue(plant.as_filed), 0

    def follow(self, store: WholeStore) -> Catalogue:
        stored = store.load(CATALOGUE)
        if (stored.version if stored else 0) < self._position:  # the store was restored
            self.catalogue, self._position = Catalogue(self.catalogue.filed), 0
        while page := store.journal_after(CATALOGUE, self._position, _PAGE):
            for position, raw in page:
                entry = formats.decode_entry(raw)
                if entry.is_checkpoint and position > self._position + 1:
                    self.catalogue = Catalogue(self.catalogue.filed)
                    for change in changes_at(formats.checkpoint_json(entry)):
                        self.catalogue.add(change)
                elif position > self._position + 1:
                    continue  # on its way out
                elif entry.change:
                    self.catalogue.add(decode_change(entry.change))
                self._position = position
            if self._position < page[-1][0]:
                break
        return self.catalogue


class StoredCatalogue:
    """For one thread at a time. The plants that it gives out may be read by any."""

    def __init__(self, plant: Plant) -> None:
        self.catalogue = Catalogue(plant.as_filed)
        self._version = 0  # in the store
        self._checkpoints: tuple[formats.CheckpointAt, ...] = ()
        self._pending: list[tuple[str, Change, formats.Entry]] = []

    @property
    def plant(self) -> Plant:
        return self.catalogue.plant

    def follow(self, store: Store) -> Plant:
        """Drops what is not committed, and takes on what others have."""
        while self._pending:
            self.catalogue.take_back(self._pending.pop()[1])
        stored = store.load(CATALOGUE)
        if (stored.version if stored else 0) < self._version:  # the store was restored
            self.catalogue, self._version = Catalogue(self.catalogue.filed), 0
        while stored and stored.version > self._version:
            changes = changes_after(store, self._version)
            if (latest := store.load(CATALOGUE)) and latest.version == stored.version:
                self._take_on(changes, stored)
            stored = latest
        return self.plant

    def _take_on(self, changes: list[Change], stored: Stored) -> None:
        catalogue, is_first = self.catalogue, not self._version
        for change in changes:
            catalogue.add(change)
            catalogue.forget_before(change)
        catalogue.version = self._version = stored.version
        self._checkpoints = formats.decode_head(stored.head).checkpoints
        if is_first:
            catalogue.set_aside_broken_products()

    def note(self, event_id: str, change: Change, entry: formats.Entry) -> None:
        """A change that the catalogue has, and the next commit is to store."""
        self._pending.append((event_id, change, entry))

    def write(self) -> Write:
        """With no changes, it makes the commit depend on the catalogue that it was decided by."""
        if not self._pending:
            return Write(CATALOGUE, self._version)
        now = self._pending[-1][2].at
        head = formats.Head(Position(now=now), self._checkpoints or ((0, now),))
        entries = [(event_id, formats.encode_entry(entry)) for event_id, _, entry in self._pending]
        rows = {f"{each.kind}/{each.name}": each for _, each, _ in self._pending}
        orders = [
            OrderRow(key, float(x.version), True, _FOR_EVER, codec.encode(x))
            for key, x in rows.items()
        ]
        return Write(CATALOGUE, self._version, entries, 0, formats.encode(head), orders=orders)

    def committed(self) -> None:
        if self._pending:
            self._checkpoints = self._checkpoints or ((0, self._pending[-1][2].at),)
        for _, change, _ in self._pending:
            self.catalogue.forget_before(change)
        self._version, self._pending = self._version + len(self._pending), []

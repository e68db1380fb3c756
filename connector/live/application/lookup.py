"""A look into the store, with the catalogue and the time that go with it."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from connector.errors import UnavailableError
from connector.live.store import formats, open_store
from connector.live.store.catalogue import StoredCatalogue
from connector.live.store.tables import WholeStore
from connector.settings import Settings
from connector.settings.sections import SQLITE
from decision_engine.catalogue import Plant
from decision_engine.schema.calendar import Instant

_LONGEST_OPEN_SECONDS = 1
_LONGEST_IDLE_SECONDS = 30


class Lookup:
    """A connection, for one thread. It raises as ``open_store`` does."""

    def __init__(self, settings: Settings, *, read_only: bool = True) -> None:
        self._settings, self._read_only = settings, read_only
        self._is_file = settings.store.url.startswith(SQLITE)
        self._store: WholeStore | None = None
        self._good_until = 0.0
        self._catalogue = StoredCatalogue(settings.plant)

    @contextmanager
    def opened(self) -> Iterator[WholeStore]:
        self.close_if_old()
        if self._store is None:
            self._store = open_store(self._settings, create=False, read_only=self._read_only)
            self._good_until = time.monotonic() + _LONGEST_OPEN_SECONDS
        if not self._is_file:
            self._good_until = time.monotonic() + _LONGEST_IDLE_SECONDS
        try:
            yield self._store
        except UnavailableError:
            self.close()
            raise

    def plant(self, store: WholeStore) -> Plant:
        return self._catalogue.follow(store)

    def now(self, store: WholeStore, resource: str) -> Instant:
        if self._settings.plant.calendar.clock == "events" and (stored := store.load(resource)):
            return formats.decode_head(stored.head).position.now
        return time.time()

    def close_if_old(self) -> None:
        """An open file would hide a restore, and a server may have dropped an idle connection."""
        if time.monotonic() > self._good_until:
            self.close()

    def close(self) -> None:
        if self._store:
            self._store.close()
        self._store = None

"""The console's way into the store."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TypeAlias

from connector.live.store import formats, open_store
from connector.live.store.tables import WholeStore
from connector.settings import Settings
from connector.settings.sections import SQLITE
from decision_engine.ledger.orders import Order

Key: TypeAlias = tuple[str, str]  # a resource, and an order's name


class Reader:
    """A read-only connection, for one thread at a time."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._store: WholeStore | None = None

    @property
    def is_open(self) -> bool:
        return self._store is not None

    @contextmanager
    def opened(self) -> Iterator[WholeStore]:
        self._store = self._store or open_store(self._settings, read_only=True)
        try:
            yield self._store
        except BaseException:
            self.close()
            raise
        # An open file would keep a stopping worker from folding its log in, and a restore unseen.
        if self._settings.store.url.startswith(SQLITE):
            self.close()

    def close(self) -> None:
        if self._store:
            self._store.close()
        self._store = None


def orders_at(store: WholeStore, keys: Sequence[Key]) -> dict[Key, Order]:
    """Those that the store still has, in the order of ``keys``."""
    found = zip(keys, store.orders(keys), strict=True)
    return {key: formats.decode_order(body) for key, body in found if body}

"""The two stores, behind one interface."""

from connector.settings import Settings
from connector.settings.sections import SQLITE
from connector.store.base import ConflictError, Store

__all__ = ["ConflictError", "Store", "open_store"]


def open_store(settings: Settings) -> Store:
    """Raises ``UnavailableError``, or ``UsageError`` for a format that this release cannot read."""
    if settings.store.is_redis:
        from connector.store.redis import RedisStore  # noqa: PLC0415 - load one client only

        return RedisStore(settings.store, settings.bus.prefix)
    from connector.store.sqlite import SqliteStore  # noqa: PLC0415

    return SqliteStore(settings.store.url.removeprefix(SQLITE))

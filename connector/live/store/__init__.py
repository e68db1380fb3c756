"""The two stores, behind one interface."""

from pathlib import Path

from connector.errors import UsageError
from connector.live.store.base import ConflictError, Store
from connector.settings import Settings
from connector.settings.sections import SQLITE

__all__ = ["ConflictError", "Store", "open_existing_store", "open_store"]


def open_store(settings: Settings) -> Store:
    """Raises ``UnavailableError``, or ``UsageError`` for a format that this release cannot read."""
    if settings.store.is_redis:
        from connector.live.store.redis import RedisStore  # noqa: PLC0415 - load one client only

        return RedisStore(settings.store, settings.bus.prefix)
    from connector.live.store.sqlite import SqliteStore  # noqa: PLC0415

    return SqliteStore(settings.store.url.removeprefix(SQLITE))


def open_existing_store(settings: Settings) -> Store:
    """For commands that only read: an empty store in the wrong place would mislead."""
    path = settings.store.url.removeprefix(SQLITE)
    if not settings.store.is_redis and not Path(path).exists():
        raise UsageError(f"store.url: {path} does not exist; atp serve creates it")
    return open_store(settings)

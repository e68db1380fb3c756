"""Where promises are kept: SQLite, PostgreSQL or Redis, behind one interface."""

from contextlib import ExitStack

from connector.errors import UsageError
from connector.live.store.base import ConflictError, NoStoreError, Store, check_format
from connector.live.store.tables import WholeStore
from connector.settings import Settings
from connector.settings.sections import SQLITE, StoreSettings

__all__ = ["ConflictError", "NoStoreError", "Store", "open_existing_store", "open_store"]


def open_store(settings: Settings, *, create: bool = True, read_only: bool = False) -> WholeStore:
    """Raises ``UnavailableError``, or ``UsageError`` for a format that this release cannot read."""
    with ExitStack() as on_failure:
        store = open_any_format(
            settings.store,
            settings.bus.prefix,
            create=create and not read_only,
            read_only=read_only,
        )
        on_failure.callback(store.close)
        check_format(store.stamp(), settings.store.url.removeprefix(SQLITE))
        on_failure.pop_all()
    return store


def open_existing_store(settings: Settings) -> WholeStore:
    """For commands that only read: an empty store in the wrong place would mislead."""
    return open_store(settings, create=False)


def open_any_format(
    endpoint: StoreSettings, prefix: str, *, create: bool, read_only: bool = False
) -> WholeStore:
    if endpoint.is_redis:
        from connector.live.store.redis import RedisStore  # noqa: PLC0415 - load one client only

        return RedisStore(endpoint, prefix, create=create, read_only=read_only)
    if endpoint.is_postgres:
        try:
            from connector.live.store.postgres import PostgresStore  # noqa: PLC0415
        except ImportError as error:
            raise UsageError(
                "store.url: PostgreSQL needs the extra atp-sidecar[postgres]; in a clone, run "
                f"pip install '.[postgres]' ({error})"
            ) from None
        return PostgresStore(endpoint, prefix, create=create, read_only=read_only)
    from connector.live.store.sqlite import SqliteStore  # noqa: PLC0415

    return SqliteStore(endpoint.url.removeprefix(SQLITE), create=create, read_only=read_only)

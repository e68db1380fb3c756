"""The rights that the services need and an account lacks, each with what it is lacking on.

Asking takes, moves and adds no message, and no shard changes hands.
"""

from collections.abc import Iterable, Iterator

from connector.live.operations.rights import sqlite
from connector.settings import Settings
from connector.settings.sections import SQLITE

_MOST_NAMED = 8


class NotTriedError(Exception):
    """The server has no way to try a right without using it."""


def missing_on_bus(settings: Settings) -> Iterator[tuple[str, str]]:
    """Raises ``UnavailableError`` or ``NotTriedError``."""
    if settings.bus.is_embedded:
        return sqlite.missing(settings.bus.url.removeprefix(SQLITE))
    if settings.bus.is_redis:
        from connector.live.operations.rights import redis  # noqa: PLC0415 - load one client only

        return redis.missing_on_bus(settings.bus)
    from connector.live.operations.rights import rabbitmq  # noqa: PLC0415

    return rabbitmq.missing(settings.bus)


def missing_on_store(settings: Settings) -> Iterator[tuple[str, str]]:
    """Raises ``UnavailableError`` or ``NotTriedError``."""
    if settings.store.is_redis:
        from connector.live.operations.rights import redis  # noqa: PLC0415

        return redis.missing_on_store(settings)
    if settings.store.is_postgres:
        try:
            from connector.live.operations.rights import postgres  # noqa: PLC0415
        except ImportError:
            return iter(())  # opening the store says which extra to install
        return postgres.missing(settings)
    return sqlite.missing(settings.store.url.removeprefix(SQLITE))


def describe(missing: Iterable[tuple[str, str]]) -> list[str]:
    """One sentence for each right."""
    places: dict[str, list[str]] = {}
    for right, place in dict.fromkeys(missing):
        places.setdefault(right, []).append(place)
    return [
        f"the account lacks the {right} right on {', '.join(each[:_MOST_NAMED])}"
        + (f" and {len(each) - _MOST_NAMED} more" if len(each) > _MOST_NAMED else "")
        for right, each in places.items()
    ]

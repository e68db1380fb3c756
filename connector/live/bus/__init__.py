"""The three buses, behind one interface."""

from connector.live.bus.base import Bus, Delivery, Outgoing, Queues, to_events
from connector.live.bus.cursors import CursorError, ExpiredCursorError, MalformedCursorError
from connector.settings import BusSettings

__all__ = [
    "Bus",
    "CursorError",
    "Delivery",
    "ExpiredCursorError",
    "MalformedCursorError",
    "Outgoing",
    "Queues",
    "open_bus",
    "to_events",
]


def open_bus(settings: BusSettings) -> Bus:
    """Connect, and create whichever queues are missing. Raises ``UnavailableError``."""
    if settings.is_embedded:
        from connector.live.bus.sqlite import SqliteBus  # noqa: PLC0415

        return SqliteBus(settings)
    if settings.is_redis:
        from connector.live.bus.redis import RedisBus  # noqa: PLC0415 - load one client only

        return RedisBus(settings)
    from connector.live.bus.rabbitmq import RabbitBus  # noqa: PLC0415

    return RabbitBus(settings)

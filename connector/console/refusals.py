"""The events that were refused. They never reach the store, so the bus is asked for them."""

import time
from collections import deque
from contextlib import closing
from itertools import islice
from pathlib import Path
from threading import Thread
from typing import NamedTuple

from connector.console.read_model.tables import folded
from connector.errors import UnavailableError, UsageError
from connector.live.application.submission import read_answer
from connector.live.bus import Queues, open_bus
from connector.settings.sections import SQLITE, BusSettings
from connector.wire import codec
from connector.wire.refusals import original_body

_MOST_READ = 20_000
_FRESH_SECONDS = 2
_PATIENCE_SECONDS = 2  # of a page; a slow look goes on, for the next one
_LONGEST_TEXT = 1000


class Refusal(NamedTuple):
    time: str
    event: str
    kind: str
    resource: str
    names: tuple[str, ...]  # its basket and orders
    reason: str


class Found(NamedTuple):
    rows: list[Refusal]  # the newest first
    gap: str = ""  # why some may be missing


class Refusals:
    """For one thread at a time. A bus that is slow or down never fails a page."""

    def __init__(self, settings: BusSettings) -> None:
        self._settings, self._found = settings, Found([])
        self._looking: Thread | None = None
        self._looked_at = -float("inf")

    def named(self, start: str) -> Found:
        """Those with an order, a basket or an event id that starts so."""
        is_stale = time.monotonic() - self._looked_at > _FRESH_SECONDS
        if is_stale and not (self._looking and self._looking.is_alive()):
            self._looking = Thread(target=self._look, name="refusals", daemon=True)
            self._looking.start()
            self._looking.join(_PATIENCE_SECONDS)
        is_slow = self._looking and self._looking.is_alive()
        (rows, gap), start = self._found, folded(start)
        return Found(
            [
                row
                for row in rows
                if any(folded(x).startswith(start) for x in (row.event, *row.names))
            ],
            "the bus is slow to answer" if is_slow else gap,
        )

    def _look(self) -> None:
        try:
            self._found = self._read()
        except (UnavailableError, UsageError):
            self._found = Found([], "the bus cannot be read")
        self._looked_at = time.monotonic()

    def _read(self) -> Found:
        settings, queue = self._settings, Queues(self._settings).refused
        if settings.is_embedded and not Path(settings.url.removeprefix(SQLITE)).exists():
            return Found([])
        rows: deque[Refusal] = deque()
        with closing(open_bus(settings)) as bus:
            if objection := bus.why_not_browse(queue):
                return Found([], objection)
            with closing(bus.browse(queue)) as deliveries:
                rows.extendleft(_refusal(each.body) for each in islice(deliveries, _MOST_READ))
        gap = f"only the oldest {_MOST_READ:,} were read" if len(rows) == _MOST_READ else ""
        return Found(list(rows), gap)


def _refusal(message: bytes) -> Refusal:
    answer = read_answer(message)
    fields = codec.fields_if_any(original_body(answer) or b"")
    lines = fields["lines"] if isinstance(fields.get("lines"), list) else []
    orders = (each.get("order") for each in (fields, *lines) if isinstance(each, dict))
    return Refusal(
        _text(answer.get("time")),
        _text(answer.get("in_reply_to")),
        _text(fields.get("type")),
        _text(answer.get("resource")),
        tuple(filter(None, map(_text, (fields.get("basket"), *orders)))),
        _text(answer.get("reason")),
    )


def _text(value: object) -> str:
    text = str(value)[:_LONGEST_TEXT] if isinstance(value, str | int) else ""
    return text.encode(errors="replace").decode()

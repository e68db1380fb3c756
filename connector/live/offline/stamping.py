"""Events written for ``atp send`` have no id or time. Offline they get them from no clock."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import tee
from typing import Any

from connector.wire import codec
from decision_engine.vocabulary.errors import RefusalError
from decision_engine.vocabulary.events import AtpUpdated, parse_event

_ANY_DAY = "2027-01-04"


def stamped(bodies: Iterable[bytes], start: str | None = None) -> Iterator[bytes]:
    """An event with no time has that of the one before it, and the first has ``start``."""
    bodies, ahead = tee(bodies)
    time = start or _start(map(codec.fields_if_any, ahead))
    del ahead  # or it would keep every line
    for number, body in enumerate(bodies, 1):
        fields = codec.fields_if_any(body)  # an unreadable body goes on, to be refused
        time = fields.get("time", time)
        lacks_one = fields and not fields.keys() >= {"id", "time"}
        yield codec.encode({"id": f"line {number}", "time": time, **fields}) if lacks_one else body


def _start(events: Iterable[dict[str, Any]]) -> object:
    """The first time that is stated; else the start of the first day of supply."""
    days: list[str] = []
    for fields in events:
        if "time" in fields:
            return fields["time"]
        with suppress(RefusalError):
            event = parse_event({"id": "any", "time": f"{_ANY_DAY}T00:00:00", **fields})
            if isinstance(event, AtpUpdated):
                days += (f"{line.date:%Y-%m-%d}" for line in event.supply)
    return f"{min(days, default=_ANY_DAY)}T00:00:00"

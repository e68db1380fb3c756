"""What a worker makes of a fact that it cannot take as it came."""

import re
from contextlib import suppress
from hashlib import blake2b
from typing import Any

from connector.live.batch import Incoming
from connector.wire import codec
from decision_engine.catalogue import Plant
from decision_engine.schema.errors import RefusalError, echo
from decision_engine.schema.events import EVENT_TYPES, SUPPLY_FACTS, parse_event

_TEXT_FIELD = re.compile(
    rb'"(id|type|time|resource|subject)"\s{0,99}:\s{0,99}("(?:[^"\\]|\\.){0,1600}"|\d{1,99})'
)
_SUPPLY_FIELD = re.compile(rb'"(supply|on_hand)"\s{0,99}:')
_LONGEST_REASON = 1000


def doubt_for(plant: Plant, incoming: Incoming, reason: str) -> Incoming | None:
    """The ``supply.doubted`` for a refused message, if that may have lowered a known supply."""
    fields = incoming.fields or _legible(incoming.body)
    kind, resource = str(fields.get("type")), fields.get("resource")
    is_misnamed = kind not in EVENT_TYPES and _SUPPLY_FIELD.search(incoming.body)
    if kind not in SUPPLY_FACTS and not is_misnamed:
        return None
    name = fields.get("id")
    what = f"The event {echo(name)}" if isinstance(name, str | int) else "An event"
    report = {
        "id": f"doubt-{_digest(incoming.body)}",
        "type": "supply.doubted",
        "time": plant.calendar.local(incoming.now).isoformat(),
        "resource": resource,
        "reason": f"{what} was refused: {reason[:_LONGEST_REASON]}",
    }
    since = {"since": fields.get("time")}
    for known in ({"event": name} | since, since, {"event": name}, {}):
        with suppress(RefusalError):
            event = parse_event(report | known)
            if plant.knows(str(event.resource)):
                return Incoming(codec.encode(report | known), {}, incoming.now, event)
    return None


def under_its_own_id(incoming: Incoming) -> Incoming:
    """For a count whose id an earlier event has. It replaces the last, so none counts twice."""
    fields = incoming.fields | {
        "id": f"{str(incoming.fields['id'])[:200]}~{_digest(incoming.body)}"
    }
    return incoming._replace(body=codec.encode(fields), fields=fields, event=parse_event(fields))


def _legible(body: bytes) -> dict[str, Any]:
    """Without parsing the body, which may be too large, broken, or what kills a worker."""
    fields: dict[str, Any] = {}
    for found in _TEXT_FIELD.finditer(body):
        with suppress(ValueError):
            fields.setdefault(found[1].decode(), codec.decode(found[2]))
    return {"resource": fields.get("subject"), **fields}


def _digest(body: bytes) -> str:
    return blake2b(body, digest_size=10).hexdigest()

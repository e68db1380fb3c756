"""From a request's body to its events' fields, with every number exact."""

import asyncio
import codecs
from contextlib import suppress
from typing import Any

import msgspec
from starlette.requests import ClientDisconnect, Request

from connector.api.problems import ProblemError
from connector.wire import codec
from connector.wire.text import split_objects
from decision_engine.schema.errors import RefusalError

MOST_EVENTS = 1000

_BODY_SECONDS = 10
_split = msgspec.json.Decoder(list[msgspec.Raw]).decode


async def read_body(request: Request) -> bytes:
    kind = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    if kind != "application/json" and not kind.endswith("+json"):
        raise ProblemError("not-json", "Send Content-Type: application/json, as curl --json does.")
    _check_size(int(request.headers.get("content-length", 0)))
    body = bytearray()
    try:
        async with asyncio.timeout(_BODY_SECONDS):
            async for chunk in request.stream():
                body += chunk
                _check_size(len(body))
    except (TimeoutError, ClientDisconnect):
        raise ProblemError("slow-body", f"Send all of it within {_BODY_SECONDS} s.") from None
    return bytes(body).removeprefix(codecs.BOM_UTF8)


def _check_size(size: int) -> None:
    if size > codec.MOST_BYTES:
        raise ProblemError("too-large", "body: is over the limit of 1 MiB; send it in parts")


def is_list(body: bytes) -> bool:
    return body.lstrip().startswith(b"[")


def events_in(body: bytes) -> list[dict[str, Any]]:
    if not is_list(body):
        return [event_in(body)]
    try:
        parts = _split(body)
    except (ValueError, RecursionError) as error:
        raise ProblemError("malformed", f"body: is not valid JSON ({error})") from None
    if len(parts) > MOST_EVENTS:
        detail = f"body: a list has at most {MOST_EVENTS} events, not {len(parts)}"
        raise ProblemError("too-large", detail)
    return [event_in(bytes(part), f"event {number}: ") for number, part in enumerate(parts)]


def parts_of_broken(body: bytes) -> list[bytes]:
    """Each event of a list that has a NaN, say, or too many events."""
    with suppress(ValueError):
        parts = split_objects(body.decode(errors="replace").strip(), 2 * MOST_EVENTS)
        return [part.encode() for part in parts]
    return [body]


def event_in(body: bytes, place: str = "") -> dict[str, Any]:
    try:
        fields = codec.read_fields(body)
    except RefusalError as error:
        raise ProblemError("malformed", f"{place}{error}") from None
    # Left in, it would have the worker unwrap an event that nobody here has seen.
    fields.pop("specversion", None)
    return fields

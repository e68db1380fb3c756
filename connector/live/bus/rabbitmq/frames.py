"""AMQP frames, where the client's own handling will not do.

Its publish takes six times as long, which adds a sixth to a decision. Its reading fails on headers
and properties that the broker lets through, so only the few that matter are read, as bytes.
"""

from collections.abc import Callable
from functools import lru_cache
from struct import Struct
from typing import Any

from amqp.method_framing import frame_handler
from amqp.serialization import dumps, loads

from connector.live.bus.base import Delivery

_METHOD, _HEADER, _BODY = 1, 2, 3
_BASIC, _PUBLISH, _PERSISTENT = 60, 40, 2
_DELIVER = b"\0\x3c\0\x3c"
_TYPE_AND_MODE, _CORRELATION_ID = 0x9000, 0x0400  # flags for the properties that follow
_TEXTS_BEFORE, _TABLE, _OCTETS = (0x8000, 0x4000), 0x2000, (0x1000, 0x0800)
_TEXTS_KEPT = ((_CORRELATION_ID, "correlation_id"), (0x0200, "reply_to"))
_AROUND_A_PAYLOAD = 8
_BEFORE_PROPERTIES = 12
_frame_start = Struct(">BHI").pack
_header_start = Struct(">HHQ").pack


def _short_text(text: str) -> bytes:
    """What was read goes back byte for byte, UTF-8 or not."""
    data = text.encode(errors="surrogateescape")
    return bytes([len(data)]) + data


@lru_cache
def publish_method(exchange: str, key: str, *, mandatory: bool) -> bytes:
    start = bytes(dumps("BBB", (_BASIC, _PUBLISH, 0)))
    return start + _short_text(exchange) + _short_text(key) + bytes([mandatory])


@lru_cache
def _properties(correlation_id: str | None) -> bytes:
    flags = _TYPE_AND_MODE if correlation_id is None else _TYPE_AND_MODE | _CORRELATION_ID
    start = bytes(dumps("Bso", (flags, "application/json", _PERSISTENT)))
    return start if correlation_id is None else start + _short_text(correlation_id)


def frames(
    channel: int, frame_max: int, method: bytes, body: bytes, correlation_id: str | None
) -> bytes:
    header = _header_start(_BASIC, 0, len(body)) + _properties(correlation_id)
    parts, most = [(_METHOD, method), (_HEADER, header)], frame_max - _AROUND_A_PAYLOAD
    parts += [(_BODY, body[start : start + most]) for start in range(0, len(body), most)]
    return b"".join(
        [_frame_start(kind, channel, len(part)) + part + b"\xce" for kind, part in parts]
    )


def sparing_frame_handler(connection: Any, callback: Any) -> Callable[[Any], Any]:
    """Keeps from the client all that a sender chose: it sees no routing key and no property."""
    properties: dict[int, dict[str, Any]] = {}

    def on_method(channel: int, method: Any, arguments: bytes, message: Any) -> None:
        if message is not None:
            message.properties = properties.pop(channel)
        callback(channel, method, arguments, message)

    handle = frame_handler(connection, on_method)

    def on_frame(frame: tuple[int, int, bytes]) -> Any:
        kind, channel, payload = frame
        if kind == _HEADER:
            properties[channel] = _read_properties(payload)
            payload = payload[:_BEFORE_PROPERTIES] + b"\0\0"
        elif kind == _METHOD and payload[:4] == _DELIVER:
            # After the consumer's name come the delivery's tag and flag, then exchange and key.
            payload = payload[: 5 + payload[4] + 9] + b"\0\0"
        return handle((kind, channel, payload))

    return on_frame


def _read_properties(header: bytes) -> dict[str, Any]:
    """The table of headers stays undecoded, with its length in front."""
    found: dict[str, Any] = {}
    at = _BEFORE_PROPERTIES + 2
    flags = int.from_bytes(header[_BEFORE_PROPERTIES:at])
    try:
        for flag in _TEXTS_BEFORE:
            if flags & flag:
                at += 1 + header[at]
        if flags & _TABLE:
            start, at = at, at + 4 + int.from_bytes(header[at : at + 4])
            found["table"] = header[start:at]
        for flag in _OCTETS:
            if flags & flag:
                at += 1
        for flag, name in _TEXTS_KEPT:
            if flags & flag:
                start, at = at + 1, at + 1 + header[at]
                found[name] = header[start:at].decode(errors="surrogateescape")
    except IndexError:
        pass  # cut short; what came before stands
    return found


def stream_offset(message: Any) -> int:
    [headers], _ = loads("F", message.properties["table"], 0)
    return int(headers["x-stream-offset"])


def delivery_of(message: Any, queue: str, channel: Any) -> Delivery:
    properties, body = message.properties, message.body
    content = body.encode() if isinstance(body, str) else bytes(body)
    tag = (channel, message.delivery_tag)
    reply_to, correlation_id = properties.get("reply_to"), properties.get("correlation_id")
    again = message.delivery_info["redelivered"]
    return Delivery(content, queue, tag, reply_to, correlation_id, redelivered=again)

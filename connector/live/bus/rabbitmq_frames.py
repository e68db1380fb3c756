"""A publish as AMQP frames. The client's own takes four times as long, and a system call each."""

from functools import lru_cache
from struct import Struct

from amqp.serialization import dumps

_METHOD, _HEADER, _BODY = 1, 2, 3
_BASIC, _PUBLISH, _PERSISTENT = 60, 40, 2
_TYPE_AND_MODE, _CORRELATION_ID = 0x9000, 0x0400  # flags for the properties that follow
_AROUND_A_PAYLOAD = 8
_frame_start = Struct(">BHI").pack
_header_start = Struct(">HHQ").pack


@lru_cache
def publish_method(exchange: str, key: str, *, mandatory: bool) -> bytes:
    return bytes(dumps("BBBssbb", (_BASIC, _PUBLISH, 0, exchange, key, mandatory, False)))


@lru_cache
def _properties(correlation_id: str | None) -> bytes:
    values = ("application/json", _PERSISTENT)
    if correlation_id is None:
        return bytes(dumps("Bso", (_TYPE_AND_MODE, *values)))
    return bytes(dumps("Bsos", (_TYPE_AND_MODE | _CORRELATION_ID, *values, correlation_id)))


def frames(
    channel: int, frame_max: int, method: bytes, body: bytes, correlation_id: str | None
) -> bytes:
    header = _header_start(_BASIC, 0, len(body)) + _properties(correlation_id)
    parts, most = [(_METHOD, method), (_HEADER, header)], frame_max - _AROUND_A_PAYLOAD
    parts += [(_BODY, body[start : start + most]) for start in range(0, len(body), most)]
    return b"".join(
        [_frame_start(kind, channel, len(part)) + part + b"\xce" for kind, part in parts]
    )

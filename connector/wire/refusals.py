"""``event.refused``: the reason, with the body kept so that it can be sent again."""

from base64 import b64decode, b64encode
from hashlib import blake2b
from typing import Any

from connector.wire.codec import decode, encode
from decision_engine.schema.answers import Answer

REFUSED = "event.refused"

_MOST_KEPT_BYTES = 12 * 1024 * 1024  # RabbitMQ 4 takes no message over 16 MiB
_EXCERPT = 4096
_LONGEST_ESCAPE = len(r"\u0000")
_NO_TIME = "1970-01-01T00:00:00+00:00"


def refusal_id(body: bytes) -> str:
    return f"refused-{blake2b(body, digest_size=10).hexdigest()}"


def first_resource(fields: dict[str, Any]) -> object:
    """That of a basket's first line, if it has one."""
    lines = fields.get("lines")
    first = lines[0] if isinstance(lines, list) and lines else None
    return first.get("resource") if isinstance(first, dict) else None


def refusal(body: bytes, fields: dict[str, Any], reason: str, time: str) -> Answer:
    answer: Answer = {
        "id": refusal_id(body),
        "type": REFUSED,
        "time": time,
        "resource": _short_text(fields.get("resource") or first_resource(fields)),
    }
    if event_id := _short_text(fields.get("id")):
        answer["in_reply_to"] = event_id
    answer["reason"] = reason
    try:
        kept = {"body": body.decode()}
    except UnicodeDecodeError:
        kept = {"body": _excerpt(body), "body_base64": b64encode(body).decode()}
    if len(body) > _MOST_KEPT_BYTES or len(encode(kept)) > _MOST_KEPT_BYTES:
        return {**answer, "body": _excerpt(body), "truncated": True}
    return answer | kept


def stand_in(message: bytes, most_bytes: int) -> bytes:
    """A short refusal in the place of a message that is too large for the broker."""
    try:
        fields = decode(message)
    except (ValueError, ArithmeticError, RecursionError):
        fields = None
    fields = fields if isinstance(fields, dict) else {}
    if fields.get("type") == REFUSED and isinstance(fields.get("body"), str):
        kept, text = {key: fields[key] for key in fields if key != "body_base64"}, fields["body"]
    else:
        reason = (
            f"body: this {_short_text(fields.get('type')) or 'message'} of {len(message)} bytes "
            f"could not be sent, since the broker's max_message_size is {most_bytes}"
        )
        about = {**fields, "id": fields.get("in_reply_to", fields.get("id"))}
        kept = refusal(b"", about, reason, _short_text(fields.get("time")) or _NO_TIME)
        kept["id"], text = refusal_id(message), _excerpt(message)
    kept |= {"body": "", "truncated": True}
    room = max(most_bytes - len(encode(kept)), 0) // _LONGEST_ESCAPE
    return encode(kept | {"body": text[: min(room, _EXCERPT)]})


def original_body(refused: Answer) -> bytes | None:
    """None if the body was too large to keep."""
    if refused.get("truncated") or not isinstance(refused.get("body"), str):
        return None
    if "body_base64" in refused:
        return b64decode(refused["body_base64"])
    return str(refused["body"]).encode()


def _excerpt(body: bytes) -> str:
    return body[:_EXCERPT].decode(errors="replace")


def _short_text(value: object) -> str | None:
    return str(value)[:256] if isinstance(value, str | int) else None

"""``event.refused``: the reason, with the body kept so that it can be sent again."""

from base64 import b64decode, b64encode
from hashlib import blake2b
from typing import Any

from connector.wire.codec import encode
from decision_engine.vocabulary.answers import Answer

REFUSED = "event.refused"

_MOST_KEPT_BYTES = 12 * 1024 * 1024  # RabbitMQ 4 takes no message over 16 MiB
_EXCERPT = 4096


def refusal_id(body: bytes) -> str:
    return f"refused-{blake2b(body, digest_size=10).hexdigest()}"


def refusal(body: bytes, fields: dict[str, Any], reason: str, time: str) -> Answer:
    answer: Answer = {
        "id": refusal_id(body),
        "type": REFUSED,
        "time": time,
        "resource": _short_text(fields.get("resource")),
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

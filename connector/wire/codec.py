"""JSON in and out, with every number exact."""

import codecs
import json
import re
from base64 import b64decode
from decimal import Decimal
from itertools import accumulate
from typing import Any

import msgspec

from decision_engine.schema.errors import RefusalError

MOST_BYTES = 1024 * 1024
MOST_DEPTH = 32

_MOST_CHARACTERS, _MOST_EXPONENT = 1100, 400  # room for any double, written out in full
_STRINGS = re.compile(rb'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))


class _Unwieldy:
    """A number such as 1e999999999, which would take hours to turn into an integer.

    No field accepts this, so the refusal names the field. One that is ignored may hold it.
    """

    def __init__(self, text: str) -> None:
        self.text = text

    def __repr__(self) -> str:
        return self.text


def is_wieldy(number: Decimal) -> bool:
    return abs(number.adjusted()) <= _MOST_EXPONENT


def _number(text: str) -> Decimal | _Unwieldy:
    number = Decimal(text)
    return number if len(text) <= _MOST_CHARACTERS and is_wieldy(number) else _Unwieldy(text)


def _as_written(value: object) -> msgspec.Raw:
    if not isinstance(value, _Unwieldy):
        raise TypeError(f"{type(value).__name__} has no JSON form")
    return msgspec.Raw(value.text)


encode = msgspec.json.Encoder(decimal_format="number", enc_hook=_as_written).encode
decode = msgspec.json.Decoder(float_hook=_number).decode


def read_fields(body: bytes) -> dict[str, Any]:
    """An event's fields, out of a plain or CloudEvents body. Raises ``RefusalError``."""
    fields = _read_object(body)
    if "specversion" not in fields:
        return fields
    data = fields.get("data")
    if isinstance(encoded := fields.get("data_base64"), str):
        try:
            data = _read_object(b64decode(encoded, validate=True))
        except ValueError as error:
            raise RefusalError(f"data_base64: {error}") from None
    if data is None:
        return fields
    if not isinstance(data, dict):
        raise RefusalError("data: must be a JSON object holding the event's fields")
    outer = {key: fields[key] for key in ("id", "type", "time", "resource") if key in fields}
    subject = {"resource": fields["subject"]} if "subject" in fields else {}
    return subject | outer | data


def fields_if_any(body: bytes) -> dict[str, Any]:
    try:
        return read_fields(body)
    except RefusalError:
        return {}


def _read_object(body: bytes) -> dict[str, Any]:
    if len(body) > MOST_BYTES:
        raise RefusalError(f"body: its size of {len(body)} bytes is over the limit of 1 MiB")
    if body.count(b"[") + body.count(b"{") > MOST_DEPTH and _depth(body) > MOST_DEPTH:
        raise RefusalError(f"body: is nested too deeply; the limit is {MOST_DEPTH} levels")
    try:
        fields = decode(body.removeprefix(codecs.BOM_UTF8))
    except (ValueError, ArithmeticError) as error:
        raise RefusalError(_why_not_json(body, error)) from None
    if not isinstance(fields, dict):
        raise RefusalError("body: must be a JSON object, one for each event")
    return fields


def _depth(body: bytes) -> int:
    brackets = _STRINGS.sub(b"", body).translate(None, _NOT_BRACKETS)
    return max(accumulate(1 if each in b"[{" else -1 for each in brackets), default=0)


def _why_not_json(body: bytes, error: Exception) -> str:
    """Name the field where the fault is a NaN or an infinity, which many clients write."""
    faults: list[str] = []

    def note_faults(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        for key, value in pairs:
            if isinstance(value, Decimal):
                faults.append(f"{ascii(key[:60])[1:-1]}: must be a finite number, not {value}")
        return {}

    try:
        json.loads(body.decode(), parse_constant=Decimal, object_pairs_hook=note_faults)
    except UnicodeDecodeError:
        return "body: is not valid JSON, since it is not UTF-8 text"
    except ValueError:
        pass
    return faults[0] if faults else f"body: is not valid JSON ({error})"

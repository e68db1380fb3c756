"""The checked scalar types that events and settings share."""

import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal, InvalidOperation
from difflib import get_close_matches
from functools import cache
from typing import Annotated, Any, Self

from msgspec import Struct
from msgspec.structs import replace
from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    StringConstraints,
    WithJsonSchema,
    model_validator,
)

from decision_engine.schema.errors import echo

ZERO = Decimal(0)
PRICE_TICK = Decimal("0.0001")
ANY_AMOUNT = Decimal("1e-9")  # as a step


# 15 + 9 digits leave room for sums inside Decimal's 28, so the ledger never rounds.
_MOST_WHOLE_DIGITS = 15
_FINEST = Decimal("1e-9")
_LARGEST = 10**_MOST_WHOLE_DIGITS
_NUMERIC = r"^\s*[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,4})?\s*$"
_is_numeric = re.compile(_NUMERIC).match
_YEARS = range(1971, 9000)
_DATE_LENGTH = len("2027-01-04")


def finite(value: object) -> Decimal:
    if isinstance(value, Decimal | float | int) and not isinstance(value, bool):
        number = Decimal(repr(value) if isinstance(value, float) else value)
    elif isinstance(value, str) and len(value) < 100 and _is_numeric(value):
        number = Decimal(value)
    else:
        raise ValueError(f"must be a number such as 12 or 0.5, not {echo(value)}")
    if not number.is_finite():
        raise ValueError(f"must be a finite number, not {number}")
    if number and number.adjusted() >= _MOST_WHOLE_DIGITS:
        raise ValueError(f"must have at most {_MOST_WHOLE_DIGITS} digits before the point")
    return number


def tidy(number: Decimal) -> Decimal:
    """The same number with no trailing zeros and no positive exponent."""
    whole = int(number)
    return Decimal(whole) if whole == number else number.normalize()


def _signed_quantity(value: object) -> Decimal:
    if type(value) is int and -_LARGEST < value < _LARGEST:
        return Decimal(value)
    number = finite(value)
    try:
        exact = number.quantize(_FINEST) == number
    except InvalidOperation:
        exact = False
    if not exact:
        raise ValueError(f"must have at most 9 decimals, not {echo(number)}")
    return tidy(number)


def _quantity(value: object) -> Decimal:
    number = _signed_quantity(value)
    if number <= ZERO:
        raise ValueError(f"must be greater than 0, not {number}")
    return number


def _quantity_or_zero(value: object) -> Decimal:
    number = _signed_quantity(value)
    if number < 0:
        raise ValueError(f"must be 0 or more, not {number}")
    return number


def _money(value: object) -> Decimal:
    number = finite(value)
    if number < 0:
        raise ValueError(f"must be 0 or more, not {echo(number)}")
    return tidy(number)


def _time(value: object) -> datetime:
    try:
        time = value if isinstance(value, datetime) else datetime.fromisoformat(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise ValueError(
            f"must be an ISO 8601 time such as 2027-01-04T09:30:00, not {echo(value)}"
        ) from None
    if time.year not in _YEARS:
        raise ValueError(f"must lie in the years {_YEARS[0]} to {_YEARS[-1]}, not {time.year}")
    return time


def _date_or_time(value: object) -> date:
    try:
        if isinstance(value, str) and len(value) <= _DATE_LENGTH:
            return date.fromisoformat(value)
        return value if type(value) is date else _time(value)
    except ValueError:
        raise ValueError(f"must be a date such as 2027-01-04, not {echo(value)}") from None


def _name(value: object) -> object:
    if type(value) is str and value.isprintable():
        return value
    if type(value) is int:
        return str(value)
    if isinstance(value, Decimal) and re.fullmatch(r"\d+\.0", str(value)):
        return str(value).removesuffix(".0")  # an id that went through a float
    if isinstance(value, str) and re.search("[\0-\x1f\x7f]", value):
        raise ValueError("must not contain control characters")
    return value


def _not_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


_NUMBER_SCHEMA = WithJsonSchema({"type": ["number", "string"], "pattern": _NUMERIC})
_AS_TEXT = PlainSerializer(str, when_used="json")
_AS_ISO = PlainSerializer(lambda value: value.isoformat(), when_used="json")

Quantity = Annotated[Decimal, PlainValidator(_quantity), _AS_TEXT, _NUMBER_SCHEMA]
QuantityOrZero = Annotated[Decimal, PlainValidator(_quantity_or_zero), _AS_TEXT, _NUMBER_SCHEMA]
SignedQuantity = Annotated[Decimal, PlainValidator(_signed_quantity), _AS_TEXT, _NUMBER_SCHEMA]
Money = Annotated[Decimal, PlainValidator(_money), _AS_TEXT, _NUMBER_SCHEMA]
Time = Annotated[
    datetime,
    PlainValidator(_time),
    _AS_ISO,
    WithJsonSchema({"type": "string", "description": "ISO 8601; plant time if it has no offset"}),
]
Date = Annotated[
    date,
    PlainValidator(_date_or_time),
    _AS_ISO,
    WithJsonSchema({"type": "string", "description": "An ISO 8601 date, or a time on that day"}),
]
Name = Annotated[
    str,
    StringConstraints(min_length=1, max_length=256),
    BeforeValidator(_name),
    WithJsonSchema({"type": ["string", "integer"], "minLength": 1, "maxLength": 256}),
]
Amount = Annotated[
    float, Field(ge=0, le=_LARGEST, allow_inf_nan=False), BeforeValidator(_not_boolean)
]
Days = Annotated[int, Field(ge=0, le=3660), BeforeValidator(_not_boolean)]
Chance = Annotated[float, Field(ge=0, le=1, allow_inf_nan=False), BeforeValidator(_not_boolean)]


class Record(Struct, frozen=True, array_like=True, omit_defaults=True):
    """For what every order builds: made and copied several times as fast as a named tuple.

    It is stored as an array, so a new field goes last and has a default.
    """

    def _replace(self, **changes: Any) -> Self:
        return replace(self, **changes)


class Checked(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    def check(self) -> None:
        """Raise ``ValueError`` if the fields, each valid alone, do not fit together."""

    @model_validator(mode="after")
    def _fields_fit_together(self) -> Self:
        self.check()
        return self


@cache
def _keys_of(kind: type[BaseModel]) -> list[str]:
    return [field.alias or name for name, field in kind.model_fields.items()]


def check_keys(keys: Iterable[object], known: Sequence[str]) -> None:
    for key in keys:
        if key not in known:
            close = get_close_matches(str(key), known, n=1)
            fix = f"did you mean {close[0]!r}?" if close else f"use {', '.join(known)}"
            raise ValueError(f"unknown key {echo(key)}; {fix}")


class Section(Checked):
    """A table of settings. A misspelt key is an error, never a silent default."""

    model_config = ConfigDict(extra="forbid")

    @model_validator(mode="before")
    @classmethod
    def _keys_are_known(cls, data: Any) -> Any:
        if isinstance(data, dict):
            check_keys(data, _keys_of(cls))
        return data

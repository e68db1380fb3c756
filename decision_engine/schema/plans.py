"""Plans as data: what every plan carries, and the table type that their parameters use."""

from base64 import b64decode, b64encode
from datetime import date
from math import prod
from typing import Annotated, Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import PlainSerializer, PlainValidator

from decision_engine.schema.values import Checked

Floats: TypeAlias = NDArray[np.float64]

PLAN_FORMAT = 1
ROUNDING = 2e-7  # of float32; a tie goes to the order in hand

_FLOAT32 = np.dtype("<f4")


class Parameters(Checked):
    """The numbers that a consumption rule reads. Subclasses name themselves in ``shape``."""


class Basis(Parameters):
    """What a plan was solved from, so that the engine can tell when it is out of date."""

    start: date
    seq: int
    revision: int
    drift: float
    supply: float
    settings: str


class Plan(NamedTuple):
    version: int
    policy: str
    basis: Basis
    first_period: int
    parameters: Any


def pack(values: ArrayLike) -> NDArray[np.float32]:
    """Round an array to the precision in which it travels."""
    return np.ascontiguousarray(values, dtype=_FLOAT32)


def _read_table(value: object) -> NDArray[np.float32]:
    if isinstance(value, np.ndarray):
        table = pack(value)
    else:
        try:
            shape = [int(size) for size in value["shape"]]  # type: ignore[index]
            flat = np.frombuffer(b64decode(value["float32"], validate=True), _FLOAT32)  # type: ignore[index]
        except (TypeError, KeyError, ValueError, ArithmeticError):
            raise ValueError("must hold a shape and little-endian float32 in base64") from None
        if prod(shape) != flat.size or any(size < 1 for size in shape):
            raise ValueError(f"has {flat.size} numbers, which do not fill its shape")
        table = flat.reshape(shape)
    if not np.isfinite(table).all():
        raise ValueError("must hold finite numbers")
    return table


def _write_table(table: NDArray[np.float32]) -> dict[str, Any]:
    return {"shape": list(table.shape), "float32": b64encode(table.tobytes()).decode()}


# Packed, since a connector holds a table for each of thousands of resources.
Table = Annotated[NDArray[np.float32], PlainValidator(_read_table), PlainSerializer(_write_table)]

"""Reading a fact as far as it can be read. Each repair errs towards less supply."""

from collections.abc import Mapping
from copy import deepcopy
from decimal import ROUND_CEILING, ROUND_FLOOR
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from decision_engine.schema.errors import describe
from decision_engine.schema.values import ANY_AMOUNT, finite

_FactT = TypeVar("_FactT", bound=BaseModel)

# None of these says how much there is. With no ``replenish_days``, ordering brings no more.
_DISPENSABLE = frozenset(
    {"stated_cost", "stated_step", "compare_ledgers", "replenish_days", "ordered", "supplier"}
    | {"class", "unit_price", "due", "latest", "partial", "split", "customer", "firm"}
    | {"backorder", "multiple", "min_delivery", "arrive_by", "transit_days", "one_way", "against"}
)
_QUANTITIES = ("quantity", "shipped", "on_hand")
_SUPPLY = ("supply", "receipts", "on_hand", "batches")


def repaired(
    kind: type[_FactT], fields: Mapping[str, Any], error: ValidationError
) -> tuple[_FactT, list[str]] | None:
    """The fact, and a warning of what was wrong. None if what it says of supply cannot be read."""
    mended = deepcopy(dict(fields))
    try:
        for problem in error.errors(include_url=False):
            _mend(mended, problem["loc"])
        fact = kind.model_validate(mended)
    except (ValueError, ArithmeticError, LookupError, TypeError):
        return None
    return fact, [f"took this event as far as it could be read, since {describe(error)}"]


def _mend(fields: dict[str, Any], place: tuple[int | str, ...]) -> None:
    *path, key = place
    table: Any = fields
    for part in path:
        table = table[part]
    if key in _DISPENSABLE or (key == "id" and path):
        table[key] = None
    elif key in _QUANTITIES:
        rounding = ROUND_FLOOR if place[0] in _SUPPLY else ROUND_CEILING
        table[key] = finite(table[key]).quantize(ANY_AMOUNT, rounding)

"""Demand as users write it: laws and classes. ``planners.laws`` turns laws into numbers."""

from math import isclose
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from decision_engine.schema.errors import echo
from decision_engine.schema.settings import ClassSettings
from decision_engine.schema.values import Amount, Chance, Money, Section

_MOST_TABLE_ROWS = 10_000


class TableLaw(Section):
    law: Literal["table"] = "table"
    values: tuple[Amount, ...] = Field(min_length=1, max_length=_MOST_TABLE_ROWS)
    chances: tuple[Chance, ...] = Field(min_length=1, max_length=_MOST_TABLE_ROWS)

    def check(self) -> None:
        if len(self.values) != len(self.chances):
            raise ValueError("values and chances must be equally long")
        if not isclose(sum(self.chances), 1, abs_tol=2e-3):
            raise ValueError(f"chances must add up to 1, not {sum(self.chances):g}")


class NegativeBinomialLaw(Section):
    """``min`` plus a negative binomial; ``mean`` and ``sd`` are those of the sum."""

    law: Literal["negative_binomial"] = "negative_binomial"
    mean: Amount
    sd: Amount
    min: Amount = 0

    def check(self) -> None:
        if self.mean <= self.min:
            raise ValueError("mean must be greater than min")
        if self.sd**2 <= self.mean - self.min:
            raise ValueError(
                f"sd must exceed {(self.mean - self.min) ** 0.5:.4g}, the root of mean less min; "
                'for steadier sizes use law = "normal" or "poisson"'
            )


class NormalLaw(Section):
    law: Literal["normal"] = "normal"
    mean: Amount
    sd: Amount = Field(gt=0)
    min: Amount = 0
    max: Amount | None = None

    def check(self) -> None:
        if self.max is not None and self.max < self.min:
            raise ValueError("max must be at least min")
        reach = 6 * self.sd
        if self.min > self.mean + reach or (self.max is not None and self.max < self.mean - reach):
            raise ValueError("min and max must leave a range within 6 sd of the mean")


class UniformLaw(Section):
    law: Literal["uniform"] = "uniform"
    min: Amount = 0
    max: Amount

    def check(self) -> None:
        if self.max < self.min:
            raise ValueError("max must be at least min")


class _Shifted(Section):
    law: str
    mean: Amount
    min: Amount = 0

    def check(self) -> None:
        if self.mean < self.min:
            raise ValueError("mean must be at least min")


class PoissonLaw(_Shifted):
    """``min`` plus a Poisson count; ``mean`` is that of the sum."""

    law: Literal["poisson"] = "poisson"


class BinomialLaw(Section):
    """Successes in ``n`` trials with chance ``p`` each."""

    law: Literal["binomial"] = "binomial"
    n: int = Field(ge=1, le=10**12)
    p: Chance


class GeometricLaw(_Shifted):
    """``min`` plus the failures before a success. Give the sum's ``mean``, or the chance ``p``."""

    law: Literal["geometric"] = "geometric"

    @model_validator(mode="before")
    @classmethod
    def _mean_from_chance(cls, data: Any) -> Any:
        if not isinstance(data, dict) or "p" not in data or "mean" in data:
            return data
        rest = {key: value for key, value in data.items() if key != "p"}
        try:
            chance, least = float(data["p"]), float(data.get("min", 0))
        except (TypeError, ValueError):
            raise ValueError("p and min must be numbers") from None
        if not 0 < chance <= 1:
            raise ValueError("p must be above 0 and at most 1")
        return {**rest, "mean": least + (1 - chance) / chance}


Law = Annotated[
    TableLaw
    | NegativeBinomialLaw
    | NormalLaw
    | UniformLaw
    | PoissonLaw
    | BinomialLaw
    | GeometricLaw,
    Field(discriminator="law"),
]


_LONGEST_LEAD_TIME = 3660


def _number_as_law(value: Any) -> Any:
    if isinstance(value, dict | Section):
        return value
    if type(value) not in (int, float) or not 0 <= value <= _LONGEST_LEAD_TIME:
        raise ValueError(
            f"must be a number of periods from 0 to {_LONGEST_LEAD_TIME}, or a law, "
            f"not {echo(value)}"
        )
    return {"law": "table", "values": [value], "chances": [1]}


class DemandClass(ClassSettings):
    late_cost: Money | None = None
    orders_per_period: Amount | None = None
    size: Law | None = None
    weekday: tuple[Amount, ...] | None = Field(None, min_length=7, max_length=7)
    season: tuple[Amount, ...] | None = Field(None, min_length=12, max_length=12)
    lead_time: Annotated[Law, BeforeValidator(_number_as_law)] | None = None

    def check(self) -> None:
        if self.orders_per_period and (self.size is None or self.unit_price is None):
            raise ValueError("a class with orders_per_period also needs size and unit_price")

"""Prices as plans. A ``stage`` is a selling period, from 0; the last is the period of delivery."""

from datetime import date
from math import exp, log
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from decision_engine.models.priced.settings import MOST_SELLING_PERIODS, Elasticity
from decision_engine.schema.plans import Parameters, Table

_Factors = Annotated[
    tuple[Annotated[float, Field(gt=0)], ...], Field(min_length=1, max_length=MOST_SELLING_PERIODS)
]


class Rung(Parameters):
    """One selling period of a delivery date, if demand until then runs to its mean."""

    lead_time: int
    price: float
    expected_sales: float
    max_discount: float
    min_resale_price: float | None = None
    max_commission: float | None = None


class Ladder(Parameters):
    date: date
    capacity: float
    rungs: tuple[Rung, ...]


class Pricing(Parameters):
    shape: str
    holds_price: bool = False  # the price of a date's first selling period stays
    ladders: tuple[Ladder, ...] = ()  # for people; the engine prices from the capacity left

    @property
    def stages(self) -> int:
        raise NotImplementedError

    def price(self, stage: int, capacity: float) -> float:
        """The best price for a period that starts with this capacity."""
        raise NotImplementedError

    def revenue(self, stage: int, capacity: float) -> float:
        """What the capacity is expected to earn from this period on."""
        raise NotImplementedError

    def stage_at(self, lead_time: int) -> int:
        """Before selling opens, a date is priced as in its first selling period."""
        return max(self.stages - 1 - lead_time, 0)


class Factors(Pricing):
    """The stocking factors z and the revenue factors r, which serve every capacity."""

    shape: Literal["factors"] = "factors"
    elasticity: Elasticity
    stocking: _Factors
    earning: _Factors

    def check(self) -> None:
        if len(self.stocking) != len(self.earning):
            raise ValueError("stocking and earning must be equally long")

    @property
    def stages(self) -> int:
        return len(self.stocking)

    def price(self, stage: int, capacity: float) -> float:
        """Equation 14."""
        return float((self.stocking[stage] / capacity) ** (1 / self.elasticity))

    def revenue(self, stage: int, capacity: float) -> float:
        """Equation 9."""
        return float(self.earning[stage] * capacity ** (1 - 1 / self.elasticity))


class PriceTable(Pricing):
    """For an elasticity that changes with the lead time. In logarithms it is nearly linear."""

    shape: Literal["price_table"] = "price_table"
    log_capacities: Table
    log_prices: Table  # by stage and capacity
    log_revenues: Table

    def check(self) -> None:
        shape = self.log_prices.shape
        matches = self.log_revenues.shape == shape and self.log_capacities.shape == shape[1:]
        if len(shape) != 2 or not matches:
            raise ValueError("needs a price and a revenue for each stage and capacity")

    @property
    def stages(self) -> int:
        return len(self.log_prices)

    def price(self, stage: int, capacity: float) -> float:
        return self._read(self.log_prices[stage], capacity)

    def revenue(self, stage: int, capacity: float) -> float:
        return self._read(self.log_revenues[stage], capacity) if capacity else 0.0

    def _read(self, row: Table, capacity: float) -> float:
        return exp(np.interp(log(capacity), self.log_capacities, row))

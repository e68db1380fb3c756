"""Settings of the stock model."""

from collections.abc import Mapping
from decimal import Decimal
from typing import Literal

from pydantic import Field, field_validator

from decision_engine.ledger.state import Snapshot
from decision_engine.schema.demand import DemandClass
from decision_engine.schema.settings import MOST_CLASSES, ResourceSettings
from decision_engine.schema.values import ZERO, Amount, Chance, Days, Money, Name, QuantityOrZero

FIRST_COME_BACKORDER = "fcfs_backorder"


class StockClass(DemandClass):
    min_fill_rate: Chance | None = None


class StockSettings(ResourceSettings):
    model: Literal["stock"] = "stock"
    policy: str = "dp"
    holding_cost: Money = ZERO
    late_cost: Money = ZERO
    arrivals: Literal["poisson", "one_per_period"] = "poisson"
    end_value: Literal["auto", "none"] | Amount = "auto"
    quantile: Literal["normal", "compound_poisson"] = "normal"
    overdue_receipts: Literal["arrived", "hold"] = "arrived"
    backorder_periods: int = Field(7, ge=0)
    replenish_days: Days | None = None
    promise_replenishment: bool = False
    promise_confidence: Chance | None = Field(None, gt=0, lt=1)
    safety_stock: QuantityOrZero = ZERO
    repromise: Literal["propose", "auto"] = "propose"
    classes: Mapping[Name, StockClass] = Field(default={}, max_length=MOST_CLASSES)

    @field_validator("policy")
    @classmethod
    def _can_decide_live(cls, policy: str) -> str:
        if policy == "hindsight":
            raise ValueError(
                "hindsight is a yardstick that knows all orders in advance, so it cannot decide "
                'live; use "dp", and see how close that comes with atp backtest'
            )
        return policy

    def check(self) -> None:
        rate = sum(each.orders_per_period or 0 for each in self.classes.values())
        if self.arrivals == "one_per_period" and rate > 1.002:
            raise ValueError(
                f"orders_per_period add up to {rate:g}, but one_per_period allows at most 1; "
                'lower them, or set arrivals = "poisson"'
            )

    def replenish_days_under(self, snapshot: Snapshot | None) -> int | None:
        """As the ERP's snapshot states them, or else as set."""
        if snapshot and (snapshot.is_allocated or snapshot.replenish_days is not None):
            return snapshot.replenish_days
        return self.replenish_days

    def late_cost_for(self, customer_class: StockClass | None) -> Decimal:
        own = customer_class.late_cost if customer_class else None
        return self.late_cost if own is None else own

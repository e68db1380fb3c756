"""Bid prices for capacity, and a bonus for each class with a service level: the plan of ``dp``.

A table gives the worth of what is free within the longest lead time, and an order must pay for the
worth that it takes away. Its class's bonus counts towards that: a multiplier on the service level,
which the planner sets and which then follows the service given from order to order.
"""

from typing import Literal

import numpy as np
from pydantic import Field

from decision_engine.ledger import total_by
from decision_engine.models.capacity.model_state import Service, service_of
from decision_engine.models.capacity.requests import Request, Verdict
from decision_engine.schema.plans import ROUNDING, Parameters, Table


class Multiplier(Parameters):
    """What is added to a unit's margin to hold a class at ``level``."""

    level: float
    base: float  # while the class is exactly at its level
    slope: float  # for each unit that it is behind
    most: float

    def bonus(self, service: Service) -> float:
        return min(max(self.base + self.slope * service.shortfall(self.level), 0.0), self.most)


class BidPrices(Parameters):
    shape: Literal["bid_prices"] = "bid_prices"
    lead_time: int = Field(ge=0)
    free: Table  # rising quantities
    worth: Table  # by period and free quantity
    multipliers: dict[str, Multiplier]

    def check(self) -> None:
        if self.free.ndim != 1 or self.worth.shape[1:] != self.free.shape:
            raise ValueError("needs worth by period and free quantity")

    @property
    def periods(self) -> int:
        return len(self.worth)

    def judge(self, request: Request) -> Verdict:
        name, quantity, worth = (
            request.customer_class or "",
            request.quantity,
            self.worth[request.row],
        )
        multiplier = self.multipliers.get(name)
        bonus = multiplier.bonus(service_of(request.model_state, name)) if multiplier else 0.0
        reward = (request.margin + bonus) * quantity
        last_day = request.calendar.first_day(request.period + self.lead_time + 1) - 1
        free = float(total_by(request.free, max(last_day, request.ready)))
        before, after = np.interp((free, free - quantity), self.free, worth).tolist()
        is_taken = reward >= before - after - ROUNDING * (before + after)

        # What is protected is how far the free capacity may fall before the answer transactions.
        by_ready = float(total_by(request.free, request.ready))
        pays = reward >= worth - np.interp(self.free - quantity, self.free, worth)
        if is_taken:
            txns = self.free[~pays & (self.free < free)]
            gap = free - float(txns[-1]) - request.step if len(txns) else by_ready
        else:
            txns = self.free[pays & (self.free > free)]
            gap = free - float(txns[0]) if len(txns) else -by_ready
        protected = by_ready - quantity - (max(gap, 0.0) if is_taken else gap)
        figures = {"opportunity_cost": before - after, "service_bonus": bonus}
        return Verdict(is_taken, min(max(protected, 0.0), by_ready), figures)

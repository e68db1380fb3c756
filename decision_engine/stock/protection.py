"""Nested protection levels by period, class and lot: the plan of ``sm1`` and ``sm2``."""

from bisect import bisect_right
from datetime import date
from typing import Literal, Self

from pydantic import model_validator

from decision_engine.orders import Terms
from decision_engine.plans import Parameters, Table
from decision_engine.stock.offers import Offer, Option, Request, whole_steps


class ProtectionLevels(Parameters):
    shape: Literal["protection_levels"] = "protection_levels"
    classes: list[str]  # dearest first
    unit_prices: list[float]
    arrivals: list[date]
    horizon: date  # the plan saw no later supply
    levels: Table  # by period, class and lot

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        expected = (len(self.classes), len(self.arrivals))
        if self.levels.shape[1:] != expected or len(self.unit_prices) != len(self.classes):
            raise ValueError("needs levels by period, class and arrival, and a price a class")
        return self

    @property
    def periods(self) -> int:
        return len(self.levels)

    def _rank(self, terms: Terms) -> int:
        """The order's class, or with a price of its own, the dearest class that it matches."""
        price = float(terms.unit_price)
        for rank, name in enumerate(self.classes):
            if name == terms.customer_class and self.unit_prices[rank] == price:
                return rank
        matched = (rank for rank, floor in enumerate(self.unit_prices) if floor <= price)
        return next(matched, len(self.classes) - 1)

    def offer(self, request: Request, options: list[Option]) -> Offer:
        terms = request.terms
        # Lots that the plan saw as one share its level, so that nothing is protected twice.
        levels: list[float] = self.levels[request.row, self._rank(terms)].tolist()
        wanted, takes, protected = terms.quantity, [], 0.0
        for option in options:
            arrival = date.fromordinal(option.arrival)
            unseen = arrival > self.horizon
            if not wanted or option.gain <= 0 or (unseen and option.arrival > terms.due):
                break
            lot = max(bisect_right(self.arrivals, arrival) - 1, 0)
            kept = 0.0 if unseen else min(levels[lot], float(option.free))
            levels[lot] -= kept
            protected += kept
            limit = whole_steps(float(option.free) - kept, request.step) if kept else option.free
            takes.append(min(wanted, limit, option.free))
            wanted -= takes[-1]
        return Offer(takes, protected=protected)

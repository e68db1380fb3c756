"""What the thesis's plans share: numbers for each lot, and often for each class."""

from bisect import bisect_right
from collections.abc import Iterator
from datetime import date
from functools import cached_property

from pydantic import Field

from decision_engine.ledger.orders import Terms
from decision_engine.models.stock.offers import Option
from decision_engine.schema.calendar import Day
from decision_engine.schema.plans import Parameters


class ByLot(Parameters):
    arrivals: list[date] = Field(min_length=1)
    horizon: date  # the plan saw no later supply

    @cached_property
    def days(self) -> list[Day]:
        return [arrival.toordinal() for arrival in self.arrivals]

    def lots_of(self, terms: Terms, options: list[Option]) -> Iterator[tuple[Option, int | None]]:
        """Each option with the plan's newest lot that is in by then.

        Supply past the horizon has no lot. It serves orders that are due then, or that say that
        they wait so long.
        """
        horizon = self.horizon.toordinal()
        for option in options:
            if option.arrival <= horizon:
                yield option, max(bisect_right(self.days, option.arrival) - 1, 0)
            elif option.arrival <= (terms.latest or terms.due):
                yield option, None
            else:
                return


class ByClassAndLot(ByLot):
    classes: list[str] = Field(min_length=1)  # dearest first
    unit_prices: list[float]

    def check(self) -> None:
        if len(self.unit_prices) != len(self.classes):
            raise ValueError("needs a unit price for each class")

    def rank_of(self, terms: Terms) -> int:
        """The order's class, or with a price of its own, the dearest class that it matches."""
        price = float(terms.unit_price)
        for rank, name in enumerate(self.classes):
            if name == terms.customer_class and self.unit_prices[rank] == price:
                return rank
        matched = (rank for rank, floor in enumerate(self.unit_prices) if floor <= price)
        return next(matched, len(self.classes) - 1)

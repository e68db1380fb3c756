"""How an ERP comes by its supply. Each is asked once a day what it orders, and for when."""

from dataclasses import dataclass

import numpy as np

from benchmarks.worlds.demand import HISTORY_DAYS, SCORED_DAYS, Item

Receipts = list[tuple[int, int]]  # day and quantity


@dataclass(frozen=True)
class Allocation:
    """A share of demand at fixed intervals, whatever is sold."""

    share: float
    every: int = 14
    shown: int = 28
    informed: bool = True  # of the demand to come; otherwise it goes by last year's mean
    scatter: float = 0.1
    later_share: float | None = None  # from the middle of the scored days on
    slips = 0.0
    replenish_days = None

    def order(
        self, item: Item, day: int, _position: float, random: np.random.Generator
    ) -> Receipts:
        first = day if day == HISTORY_DAYS else day + self.shown
        days = [
            d for d in range(first, day + self.shown + 1) if (d - HISTORY_DAYS) % self.every == 0
        ]
        return [(d, self._quantity(item, d, random)) for d in days]

    def _quantity(self, item: Item, day: int, random: np.random.Generator) -> int:
        known = item.expected[day - 7 : day + 21] if self.informed else item.expected[:HISTORY_DAYS]
        is_later = self.later_share and day > HISTORY_DAYS + SCORED_DAYS / 2
        mean = (self.later_share if is_later else self.share) * self.every * known.mean()
        return int(mean * max(random.normal(1, self.scatter), 0) + random.random())


@dataclass(frozen=True)
class Reordering:
    """At each review, whole lots up to so many days of recent demand."""

    lead: int
    cover: float
    review: int = 7
    lot_days: float = 0
    memory: int = 84
    slips: float = 0  # the chance that a receipt is put off by a week, each time it is due
    cut: range = range(0)  # scored days on which the supplier sends half of demand at most

    @property
    def replenish_days(self) -> int:
        return self.lead + self.review

    def order(
        self, item: Item, day: int, position: float, _random: np.random.Generator
    ) -> Receipts:
        since = day - HISTORY_DAYS
        if since % self.review:
            return []
        asked = sum(
            order.quantity for each in item.orders[day - self.memory : day] for order in each
        )
        rate = asked / self.memory
        if not since:
            on_order = [(day + d, round(rate * 7)) for d in range(7, self.lead + 1, 7)]
            return [(day, round(rate * (self.cover - 7 * len(on_order)))), *on_order]
        lot = max(round(self.lot_days * item.expected[:HISTORY_DAYS].mean()), 1)
        wanted = lot * int(np.ceil(max(rate * self.cover - position, 0) / lot))
        if since in self.cut:
            wanted = min(wanted, round(rate * self.review / 2))
        return [(day + self.lead, wanted)] if wanted else []


WORLDS = {
    "allocated 70%": Allocation(0.7),
    "allocated 80%, blind and erratic": Allocation(0.8, 7, 21, informed=False, scatter=0.4),
    "allocated 100%": Allocation(1.0),
    "allocated 130%": Allocation(1.3, every=28, shown=42),
    "lead 7, cover 15": Reordering(7, 15),
    "lead 28, cover 42": Reordering(28, 42, memory=112),
    "lead 10, daily review": Reordering(10, 16, review=1, memory=42),
    "lead 14, lots of 4 weeks": Reordering(14, 18, lot_days=28),
    "lead 14, late supplier": Reordering(14, 30, slips=0.3),
    "lead 10, cut for 12 weeks": Reordering(10, 30, cut=range(70, 154)),
    "allocated 70%, then 110%": Allocation(0.7, later_share=1.1),
    "allocated 110%, then 60%": Allocation(1.1, later_share=0.6),
    "lead 14, fixed cover of 19": Reordering(14, 19, memory=364),
}

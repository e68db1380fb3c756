"""For which items rationing can pay: those with enough orders, at prices that differ."""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal
from typing import Literal, NamedTuple

from connector.files.records import OrderLine
from decision_engine.schema.values import ZERO

SHORTAGE = 0.25
LEAST_SPREAD = 0.02
FEWEST_LINES = 20
FEWEST_DAYS = 28

Verdict = Literal["promising", "one price", "little history", "no prices"]


class Prospect(NamedTuple):
    resource: str
    lines: int
    days: int  # from its first order to its last
    units: Decimal
    revenue: Decimal
    cost: Decimal | None
    lowest_price: Decimal | None
    highest_price: Decimal | None
    spread: float | None  # by how much the best-paid units beat the mean price, in a shortage

    @property
    def verdict(self) -> Verdict:
        if self.spread is None:
            return "no prices"
        if self.lines < FEWEST_LINES or self.days < FEWEST_DAYS:
            return "little history"
        return "promising" if self.spread >= LEAST_SPREAD else "one price"


def prospects_of(rows: Iterable[OrderLine]) -> list[Prospect]:
    """The promising first, by the revenue that their spread is worth."""
    items: dict[str, list[OrderLine]] = defaultdict(list)
    for row in rows:
        items[row.resource].append(row)
    return sorted(
        (_prospect(name, lines) for name, lines in items.items()),
        key=lambda each: (
            each.verdict != "promising",
            -float(each.revenue) * (each.spread or 0),
            -each.revenue,
            each.resource,
        ),
    )


def _prospect(name: str, lines: list[OrderLine]) -> Prospect:
    units: dict[Decimal, Decimal] = defaultdict(Decimal)  # by price
    for line in lines:
        if line.unit_price:
            units[line.unit_price] += line.quantity
    costs = [line.quantity * line.unit_cost for line in lines if line.unit_cost is not None]
    days = {line.time.toordinal() for line in lines}
    return Prospect(
        name,
        len(lines),
        max(days) - min(days) + 1,
        sum((line.quantity for line in lines), ZERO),
        sum((price * count for price, count in units.items()), ZERO),
        sum(costs, ZERO) if costs else None,
        min(units, default=None),
        max(units, default=None),
        _spread({float(price): float(count) for price, count in units.items()}) if units else None,
    )


def _spread(units: dict[float, float]) -> float:
    supply = left = (1 - SHORTAGE) * sum(units.values())
    best = 0.0
    for price in sorted(units, reverse=True):
        sold = min(left, units[price])
        best, left = best + price * sold, left - sold
    mean = sum(price * count for price, count in units.items()) / sum(units.values())
    return round(max(best / supply / mean - 1, 0), 6)

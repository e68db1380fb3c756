"""What the lines of a file add up to, to compare with the ERP's own figures."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import date
from decimal import Decimal
from typing import Any

from connector.figures import counted, money, quantity


@dataclass(frozen=True)
class Totals:
    lines: int
    orders: int
    items: int
    customers: int
    first_day: date
    last_day: date
    units: Decimal
    revenue: Decimal | None  # None where no line has a price
    cost: Decimal | None
    lines_without_price: int
    lines_without_cost: int
    currency: str | None
    left_out: Mapping[str, int]  # rows, by cause

    def as_json(self) -> dict[str, Any]:
        fields = {"from": self.first_day.isoformat(), "to": self.last_day.isoformat()}
        return fields | {
            key: float(value) if isinstance(value, Decimal) else value
            for key, value in asdict(self).items()
            if not isinstance(value, date)
        }

    def sentences(self) -> Sequence[str]:
        customers = f" of {counted(self.customers, 'customer')}" if self.customers else ""
        sums = [
            f"Units {quantity(self.units)}",
            self._sum("revenue", self.revenue, self.lines_without_price),
            self._sum("cost", self.cost, self.lines_without_cost),
        ]
        causes = ", ".join(f"{cause}: {count:,}" for cause, count in self.left_out.items())
        return [
            f"The file holds {counted(self.lines, 'line')} in {counted(self.orders, 'order')}"
            f"{customers}, for {counted(self.items, 'item')}, from {self.first_day} to "
            f"{self.last_day}.",
            f"{', '.join(sums)}.",
            f"Left out: {counted(sum(self.left_out.values()), 'row')}"
            + (f" ({causes})." if causes else "."),
        ]

    def _sum(self, name: str, amount: Decimal | None, lacking: int) -> str:
        if amount is None:
            return f"no {name} stated"
        unit = f" {self.currency}" if self.currency else ""
        rest = f" ({counted(lacking, 'line')} with none)" if lacking else ""
        return f"{name} {money(amount)}{unit}{rest}"

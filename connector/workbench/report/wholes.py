"""How many of the orders with several lines were confirmed whole."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from planners.run import Run


@dataclass
class Wholes:
    lines: Counter[str] = field(default_factory=Counter)  # that were scored, by order number
    short: dict[str, set[str]] = field(default_factory=dict)  # order numbers, by policy

    def count(self, numbers: Mapping[str, str], runs: Mapping[str, Run[Any]]) -> None:
        """``numbers`` has the order number of each line that may share one."""
        for policy, run in runs.items():
            lines = [order for order in run.orders if order.order in numbers]
            if not self.short:
                self.lines.update(numbers[each.order] for each in lines)
            short = (each for each in lines if each.confirmed < each.terms.quantity)
            self.short[policy] = {numbers[each.order] for each in short}

    def add(self, other: "Wholes") -> None:
        self.lines.update(other.lines)
        for policy, numbers in other.short.items():
            self.short.setdefault(policy, set()).update(numbers)

    def share(self, policy: str) -> float | None:
        several = {number for number, lines in self.lines.items() if lines > 1}
        return len(several - self.short[policy]) / len(several) if several else None

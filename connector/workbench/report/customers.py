"""What each customer asked for, and got under each policy."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, TypeAlias

from connector.workbench.report.quotas import QuotaResult
from connector.workbench.report.service import share
from decision_engine.schema.quotas import indexed
from decision_engine.schema.values import ZERO
from planners.run import Run

LARGE = 10  # so many customers count as large
NOTABLE_LOSS = 0.02  # of the units asked for

_Sums: TypeAlias = dict[str, Decimal]  # by customer


@dataclass
class Customers:
    revenue: _Sums = field(default_factory=dict)  # of all their orders, scored or not
    asked: _Sums = field(default_factory=dict)
    confirmed: dict[str, _Sums] = field(default_factory=dict)  # by policy
    quota_asked: _Sums = field(default_factory=dict)  # by quota, under the policy on trial
    quota_confirmed: _Sums = field(default_factory=dict)
    quotas: list[QuotaResult] = field(default_factory=list)  # once all items are in

    def add(self, other: "Customers") -> None:
        _add(self.revenue, other.revenue.items())
        _add(self.asked, other.asked.items())
        _add(self.quota_asked, other.quota_asked.items())
        _add(self.quota_confirmed, other.quota_confirmed.items())
        for policy, sums in other.confirmed.items():
            _add(self.confirmed.setdefault(policy, {}), sums.items())

    def count_revenue(self, amounts: Iterable[tuple[str | None, Decimal]]) -> None:
        _add(self.revenue, amounts)

    def largest(self, count: int | None = None) -> list[str]:
        return sorted(self.revenue, key=lambda name: (-self.revenue[name], name))[:count]

    def fill_rate(self, policy: str, names: Collection[str]) -> float | None:
        """Of these customers together."""
        got, asked = (
            sum((sums.get(name, ZERO) for name in names), ZERO)
            for sums in (self.confirmed[policy], self.asked)
        )
        return share(got, asked)

    def change(self, policy: str, baseline: str, names: Collection[str]) -> float | None:
        ours, theirs = self.fill_rate(policy, names), self.fill_rate(baseline, names)
        return None if ours is None or theirs is None else round(ours - theirs, 9)

    def losers(self, policy: str, baseline: str) -> list[str]:
        """The large customers who get notably less than under the baseline, worst first."""
        changes = {name: self.change(policy, baseline, [name]) or 0 for name in self.largest(LARGE)}
        losers = [name for name, change in changes.items() if change < -NOTABLE_LOSS]
        return sorted(losers, key=changes.__getitem__)


def customers_of(runs: Mapping[str, Run[Any]], policy: str) -> Customers:
    customers = Customers()
    _add(customers.asked, ((o.terms.customer, o.terms.quantity) for o in runs[policy].orders))
    for name, run in runs.items():
        got = ((each.terms.customer, each.confirmed) for each in run.orders)
        _add(customers.confirmed.setdefault(name, {}), got)
    if quotas := indexed(runs[policy].settings.quotas):
        for order in runs[policy].orders:
            names = quotas.of((order.terms.customer, order.terms.customer_class))
            _add(customers.quota_asked, ((name, order.terms.quantity) for name in names))
            _add(customers.quota_confirmed, ((name, order.confirmed) for name in names))
    return customers


def _add(sums: _Sums, more: Iterable[tuple[str | None, Decimal]]) -> None:
    for name, amount in more:
        if name:
            sums[name] = sums.get(name, ZERO) + amount

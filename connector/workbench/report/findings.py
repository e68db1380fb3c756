"""What a comparison found. Each resource is summed up alone, and its runs can then be dropped."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from heapq import nlargest
from typing import Any, Literal, NamedTuple

from connector.workbench.charts import Chart
from connector.workbench.models import charts_of
from connector.workbench.report import influence, service, uncertainty
from connector.workbench.report.customers import Customers, customers_of
from connector.workbench.report.service import Service, Shortfall
from connector.workbench.report.wholes import Wholes
from decision_engine.models.lots.settings import LOT_FOR_LOT
from decision_engine.models.stock.settings import FIRST_COME_BACKORDER
from decision_engine.schema.calendar import Day
from decision_engine.schema.values import ZERO
from planners.lots.profit import Bill, bill_of
from planners.run import Run, profit_of

HINDSIGHT, AS_DECIDED = "hindsight", "as decided"
MOST_SHORTFALLS = 500

_PICTURED_AT_EACH_END = 12
_POINTS_DRAWN = 30


class Question(NamedTuple):
    """Which policy is on trial, against which, and when."""

    policy: str
    baseline: str
    first_day: Day
    last_day: Day
    in_detail: bool = True  # also find what only the report shows
    supply_follows: bool = False  # the receipts were made up from the orders
    has_lots: bool = False
    whole_orders: bool = False
    can_protect: bool = False  # ``--protect`` runs on these orders
    has_late_receipts: bool = False

    @property
    def is_cost(self) -> bool:
        """Whether all items are made in lots, which earn nothing."""
        return self.baseline == LOT_FOR_LOT

    @property
    def plain_rule(self) -> str:
        return "lot for lot" if self.is_cost else "first come, first served"

    @property
    def days(self) -> int:
        return self.last_day - self.first_day + 1

    @property
    def checkpoints(self) -> list[Day]:
        """Evenly spread, from the eve of the run to its last day. A short run repeats some."""
        points = _POINTS_DRAWN if self.in_detail else 1
        return [self.first_day - 1 + self.days * point // points for point in range(points + 1)]


class Item(NamedTuple):
    name: str
    orders: int
    gain: Decimal
    profits: dict[str, Decimal]  # by policy
    fill_rates: dict[str, float | None]
    charts: list[Chart]
    influence: Sequence[float]  # of each day's orders on the gain
    group: str = ""  # the first of those that are decided, and so switched, together
    model: str = "stock"
    has_charts: bool = False


@dataclass
class Findings:
    question: Question
    items: list[Item] = field(default_factory=list)
    classes: dict[str, dict[str, Service]] = field(default_factory=dict)  # by policy and class
    gains: list[Decimal] = field(default_factory=list)  # at the question's checkpoints
    causes: dict[str, Service] = field(default_factory=dict)
    shortfalls: list[Shortfall] = field(default_factory=list)  # the largest, largest first
    pictured: list[Item] = field(default_factory=list)  # the best and the worst, best first
    customers: Customers = field(default_factory=Customers)
    wholes: Wholes = field(default_factory=Wholes)
    bills: dict[str, Bill] = field(default_factory=dict)  # by policy, of what is made in lots
    in_lots: Decimal = ZERO  # the units that were promised of those items
    # What differs against the other first-come rule. Which is the better shows only at the end.
    rival: "Findings | None" = None

    def add(self, other: "Findings") -> None:
        """Take in another resource. Only a bounded share of its detail is kept."""
        if other.rival:
            self.rival = self.rival or Findings(other.rival.question)
            self.rival.add(other.rival)
        self.customers.add(other.customers)
        self.wholes.add(other.wholes)
        for policy, bill in other.bills.items():
            self.bills[policy] = bill.plus(self.bills.get(policy, Bill()))
        self.in_lots += other.in_lots
        self.items += other.items
        for policy, classes in other.classes.items():
            _add_services(self.classes.setdefault(policy, {}), classes)
        _add_services(self.causes, other.causes)
        before = self.gains or [ZERO] * len(other.gains)
        self.gains = [ours + theirs for ours, theirs in zip(before, other.gains, strict=True)]
        self.shortfalls = sorted(self.shortfalls + other.shortfalls, reverse=True)[:MOST_SHORTFALLS]
        self.pictured = sorted(self.pictured + other.pictured, key=best_first)
        del self.pictured[_PICTURED_AT_EACH_END:-_PICTURED_AT_EACH_END]

    @property
    def judged(self) -> "Findings":
        """The same findings against the first-come rule that earned more."""
        if self.rival is None or self.gain(self.rival.question.baseline) <= 0:
            return self
        return replace(
            self.rival,
            classes=self.classes,
            causes=self.causes,
            customers=self.customers,
            wholes=self.wholes,
            bills=self.bills,
            in_lots=self.in_lots,
        )

    @property
    def verdict(self) -> Literal["gains", "loses", "unclear", "same"]:
        """A gain counts only if its range stays above zero."""
        gain, interval = self.gain(self.question.policy), self.interval
        if gain <= 0:
            return "loses" if gain else "same"
        return "gains" if interval and interval.low > 0 else "unclear"

    @property
    def policies(self) -> list[str]:
        return list(self.classes)

    @property
    def orders(self) -> int:
        return sum(item.orders for item in self.items)

    def profit(self, policy: str) -> Decimal:
        return sum((item.profits[policy] for item in self.items), ZERO)

    def gain(self, policy: str) -> Decimal:
        return self.profit(policy) - self.profit(self.question.baseline)

    def relative_gain(self, policy: str) -> float | None:
        return service.share(self.gain(policy), abs(self.profit(self.question.baseline)))

    def gap_closed(self, policy: str) -> float | None:
        """The share of hindsight's gain over the baseline."""
        if HINDSIGHT not in self.classes:
            return None
        return service.share(self.gain(policy), max(self.gain(HINDSIGHT), ZERO))

    def service(self, policy: str) -> Service:
        return sum(self.classes[policy].values(), Service())

    def made_late(self, policy: str) -> float | None:
        """The share of the lots' units that missed their period."""
        return service.share(self.bills[policy].late_units, self.in_lots)

    @property
    def interval(self) -> uncertainty.Interval | None:
        return interval_of_items(self.items)


def interval_of_items(
    items: Sequence[Item], fewest_orders: int = uncertainty.FEWEST_ORDERS
) -> uncertainty.Interval | None:
    if sum(item.orders for item in items) < fewest_orders:
        return None
    gain = float(sum(item.gain for item in items))
    return uncertainty.interval_of(gain, (item.influence for item in items))


def group_name(names: Sequence[str]) -> str:
    return names[0] if len(names) > 1 else ""


def best_first(item: Item) -> tuple[Decimal, str]:
    return -item.gain, item.name


def _add_services(sums: dict[str, Service], more: Mapping[str, Service]) -> None:
    for name, each in more.items():
        sums[name] = sums[name] + each if name in sums else each


def examine(
    question: Question,
    resource: str,
    runs: Mapping[str, Run[Any]],
    labels: Mapping[str, str],
    group: str = "",
) -> Findings:
    """Sum up one resource's runs by policy. ``labels`` are classes that the engine was not told."""
    run = runs[question.policy]
    model = run.settings.model
    classes = {policy: service.classes_of(each, labels) for policy, each in runs.items()}
    profits = {policy: profit_of(each) for policy, each in runs.items()}
    fill_rates = {name: sum(each.values(), Service()).fill_rate for name, each in classes.items()}

    def against(name: str) -> Findings:
        gain, baseline = profits[question.policy] - profits[name], runs[name]
        daily = influence.influence_by_day(
            range(question.first_day, question.last_day + 1),
            influence.Rivals(run, baseline, runs[question.baseline]),
            supply_follows=question.supply_follows,
        )
        charts = charts_of(run, baseline) if question.in_detail else []
        item = Item(
            resource,
            len(run.orders),
            gain,
            profits,
            fill_rates,
            [],
            daily,
            group,
            model,
            bool(charts),
        )
        findings = Findings(question._replace(baseline=name), [item])
        findings.gains = influence.gains_by(question.checkpoints, run, baseline)
        if question.in_detail:
            shortfalls = service.shortfalls_of(resource, run, baseline, labels)
            findings.shortfalls = nlargest(MOST_SHORTFALLS, shortfalls)
            if charts:
                findings.pictured = [item._replace(charts=charts)]
        return findings

    has_rival = FIRST_COME_BACKORDER in runs.keys() - {question.policy}
    return replace(
        against(question.baseline),
        classes=classes,
        causes=service.causes_of(run) if question.in_detail else {},
        customers=customers_of(runs, question.policy),
        bills={name: bill_of(each) for name, each in runs.items() if model == "lots"},
        in_lots=sum((each.confirmed for each in run.orders if model == "lots"), ZERO),
        rival=against(FIRST_COME_BACKORDER) if has_rival else None,
    )

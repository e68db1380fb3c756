"""How customers were served: fill rates, lateness, and the orders that fell short."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from decimal import Decimal
from statistics import median
from typing import Any, NamedTuple, Self

from connector.figures import quantity, whole
from connector.workbench.report.deliveries import delayed_in
from decision_engine.ledger import Line, total_by
from decision_engine.lifecycle.orders.reasons import CAUSES
from decision_engine.schema.calendar import Day
from decision_engine.schema.values import ZERO
from planners.run import Decided, Run

PRICE_BANDS = ("Above the usual price", "At the usual price", "Below the usual price")

_USUAL_WITHIN = Decimal("0.02")


@dataclass(slots=True)
class Service:
    """Sums over a group of orders. Quantities are in each resource's own unit."""

    orders: int = 0
    turned_down: int = 0
    in_part: int = 0
    asked: Decimal = ZERO
    confirmed: Decimal = ZERO
    late: Decimal = ZERO  # promised late, or made or received too late for the promise
    promised_late: Decimal = ZERO
    days_late: Decimal = ZERO  # summed over units
    margin: Decimal = ZERO
    late_margin: Decimal = ZERO
    part_margin: Decimal = ZERO
    sales_lost: Decimal = ZERO
    broken: Decimal = ZERO  # could not leave on their promised day
    ahead: Decimal = ZERO  # promised for a later day than the order's own
    broken_ahead: Decimal = ZERO

    def __add__(self, other: Self) -> Self:
        return type(self)(*(getattr(self, name) + getattr(other, name) for name in _SUMS))

    def count(self, order: Decided, unit_cost: Decimal, delivered: Sequence[Line] = ()) -> None:
        """``delivered`` is when it could really leave, if not as it was promised."""
        terms, lines = order.terms, order.promise.lines
        confirmed, unit_margin = order.confirmed, terms.unit_price - unit_cost
        self.orders += 1
        self.asked += terms.quantity
        self.confirmed += confirmed
        self.margin += confirmed * unit_margin
        self.sales_lost += (terms.quantity - confirmed) * terms.unit_price
        if not confirmed:
            self.turned_down += 1
        elif confirmed < terms.quantity:
            self.in_part += 1
            self.part_margin += confirmed * unit_margin
        for day, units in lines:
            lacking = total_by(lines, day) - total_by(delivered, day) if delivered else ZERO
            broken = min(max(lacking, ZERO), units)
            self.broken += broken
            if day > order.day:
                self.ahead += units
                self.broken_ahead += broken
            if day > terms.due:
                self.promised_late += units
                self.late_margin += units * unit_margin
        for day, units in delivered or lines:
            if day > terms.due:
                self.late += units
                self.days_late += units * (day - terms.due)

    @property
    def fill_rate(self) -> float | None:
        return share(self.confirmed, self.asked)

    @property
    def on_time_rate(self) -> float | None:
        return share(self.confirmed - self.late, self.asked)

    @property
    def late_rate(self) -> float | None:
        return share(self.late, self.asked)

    @property
    def kept(self) -> float | None:
        return share(self.confirmed - self.broken, self.confirmed)

    @property
    def kept_ahead(self) -> float | None:
        return share(self.ahead - self.broken_ahead, self.ahead)

    @property
    def mean_days_late(self) -> float | None:
        return share(self.days_late, self.late)


_SUMS = [each.name for each in fields(Service)]


class Shortfall(NamedTuple):
    """An order that did not get all it asked for. The largest sorts last."""

    sales_lost: Decimal
    asked: Decimal
    resource: str
    order: str
    day: Day
    customer: str
    customer_class: str
    unit_price: Decimal
    confirmed: Decimal
    baseline_confirmed: Decimal | None
    reason: str


def share(part: Decimal, total: Decimal) -> float | None:
    return float(part / total) if total else None


def classes_of(run: Run[Any], labels: Mapping[str, str]) -> dict[str, Service]:
    """Orders with no class are grouped by their price, against the resource's median."""
    usual = median(order.terms.unit_price for order in run.orders) if run.orders else ZERO
    services: dict[str, Service] = defaultdict(Service)
    delayed = delayed_in(run)
    for order in run.orders:
        name = order.terms.customer_class or labels.get(order.order)
        service = services[name or _band(order.terms.unit_price, usual)]
        service.count(order, run.settings.unit_cost, delayed.get(order.order, ()))
    return dict(services)


def _band(price: Decimal, usual: Decimal) -> str:
    above, at, below = PRICE_BANDS
    if abs(price - usual) <= usual * _USUAL_WITHIN:
        return at
    return above if price > usual else below


def causes_of(run: Run[Any]) -> dict[str, Service]:
    """The orders that fell short, by the cause that the engine gave."""
    causes: dict[str, Service] = defaultdict(Service)
    for order in _short(run.orders):
        cause = CAUSES[order.promise.code or "no_supply"]
        causes[cause].count(order, run.settings.unit_cost)
    return dict(causes)


def shortfalls_of(
    resource: str, run: Run[Any], baseline: Run[Any], labels: Mapping[str, str]
) -> Iterable[Shortfall]:
    others = {order.order: order for order in baseline.orders}
    for order in _short(run.orders):
        terms, confirmed = order.terms, order.confirmed
        other = others.get(order.order)
        yield Shortfall(
            (terms.quantity - confirmed) * terms.unit_price,
            terms.quantity,
            resource,
            order.order,
            order.day,
            terms.customer or "",
            terms.customer_class or labels.get(order.order, ""),
            terms.unit_price,
            confirmed,
            # Where demand answers to prices, the baseline never saw this order.
            other.confirmed if other and other.terms == terms else None,
            order.promise.reason + _figures_behind(order),
        )


def _figures_behind(order: Decided) -> str:
    """What the customer's reason leaves out. The margin is always that of the whole order."""
    code, explain = order.promise.code, order.promise.explain
    if code not in ("reserved", "below_cost"):
        return ""
    margin, cost = explain.get("margin") or 0, explain.get("opportunity_cost") or 0
    asked = order.terms.quantity
    free = min(Decimal(explain.get("available", asked)), asked)
    judged = explain.get("units", free)  # the units that the engine's figures are for
    if order.promise.lines or not (0 < margin < cost and judged and free):
        return f" {CAUSES[code]}."

    def of(units: Decimal, figure: float) -> str:
        return whole(figure * float(units / judged))

    first = "unit" if judged == 1 else quantity(judged)
    rate = f", at the rate of the first {first}" if judged < free else ""
    if free == asked:
        worth = f"kept, the supply was worth {of(asked, cost)}"
        return f" Its margin was {of(asked, margin)}; {worth}{rate}."
    return (
        f" Its margin was {of(asked, margin)}, of which {of(free, margin)} on the "
        f"{quantity(free)} that could be had; kept, that supply was worth {of(free, cost)}{rate}."
    )


def _short(orders: Iterable[Decided]) -> Iterable[Decided]:
    return (each for each in orders if each.confirmed < each.terms.quantity)

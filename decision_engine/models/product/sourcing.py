"""Having some units of a product by one day, in one way, down through its nested products."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple, TypeAlias

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.lifecycle.view import View
from decision_engine.models.product.parts import Parts
from decision_engine.models.product.settings import ProductSettings, Way
from decision_engine.models.product.shelf import Budget, Part, Taken, ask, open_part
from decision_engine.vocabulary.calendar import Day
from decision_engine.vocabulary.values import ANY_AMOUNT, ZERO
from decision_engine.vocabulary.workdays import Workdays

Lead: TypeAlias = tuple[tuple[Workdays, int], ...]  # each level's days, from the part upwards


def delivered(day: Day, lead: Lead) -> Day:
    for workdays, days in lead:
        day = workdays.after(day, days)
    return day


class Sourced(NamedTuple):
    """What has been taken so far, and the parts that this has left changed."""

    taken: tuple[Taken, ...] = ()
    cost: Decimal = ZERO
    bid: float = 0.0
    changed: dict[str, Part] = {}  # noqa: RUF012 - replaced, never changed

    def total(self) -> float:
        return float(self.cost) + self.bid


class Sourcing:
    def __init__(
        self, parts: Parts, view: View[ProductSettings], freed: Mapping[str, Lines]
    ) -> None:
        """``freed`` is what each part gets back from the order that is being decided again."""
        self._parts, self._view, self._freed = parts, view, freed
        self._products = parts.products
        self._opened: dict[str, Part] = {}
        self._least_costs: dict[tuple[str, int | None], Decimal] = {}
        self.leads = list(dict.fromkeys(self._leads(view.settings)))

    def part(self, name: str, so_far: Sourced) -> Part:
        part = so_far.changed.get(name) or self._opened.get(name)
        if part is None:
            rules, turn = self._parts.open(name)
            part = open_part(self._view, rules, turn.view())
            part = self._opened[name] = (
                part.plus(self._freed[name]) if name in self._freed else part
            )
        return part

    @cached_property
    def is_planned(self) -> bool:
        return any(self.part(name, Sourced()).is_planned for name, _ in self.leads)

    def _leads(self, product: ProductSettings, above: Lead = ()) -> Iterator[tuple[str, Lead]]:
        """Each part, with what lies between it and a delivery."""
        for way in product.ways:
            lead = ((product.working(self._view.calendar), way.days), *above)
            for name in way.uses:
                if nested := self._products.get(name):
                    yield from self._leads(nested, lead)
                else:
                    yield name, lead

    def soonest_by_every_way(self, due: Day) -> Day:
        """An order is not late for the days that its slowest way takes."""
        view, leads = self._view, {lead for _, lead in self.leads}
        return max(view.workdays.on_or_after(due), *(delivered(view.today, each) for each in leads))

    def least_cost(self, name: str, way: int | None = None) -> Decimal:
        """Of one unit, whatever is free."""
        if (name, way) not in self._least_costs:
            self._least_costs[name, way] = self._least_cost(name, way)
        return self._least_costs[name, way]

    def _least_cost(self, name: str, way: int | None) -> Decimal:
        product = self._products.get(name)
        if product is None:
            cost: Decimal = self.part(name, Sourced()).view.settings.unit_cost
            return cost
        ways = product.ways if way is None else product.ways[way : way + 1]
        return product.unit_cost + min(
            each.cost + sum(share * self.least_cost(used) for used, share in each.uses.items())
            for each in ways
        )

    def most(self, product: ProductSettings, way: Way, day: Day, so_far: Sourced) -> Decimal:
        """No more than this can be had so. Parts that are shared, or late, may allow less."""
        ready = self._ready(product, way, day)
        if ready < self._view.today:
            return ZERO
        return min(self._most_of(name, ready, so_far) / share for name, share in way.uses.items())

    def _ready(self, product: ProductSettings, way: Way, day: Day) -> Day:
        return product.working(self._view.calendar).before(day, way.days)

    def _most_of(self, name: str, day: Day, so_far: Sourced) -> Decimal:
        if product := self._products.get(name):
            return sum((self.most(product, way, day, so_far) for way in product.ways), ZERO)
        return ledger.total_by(self.part(name, so_far).free, day)

    def by_way(
        self,
        product: ProductSettings,
        way: Way,
        quantity: Decimal,
        day: Day,
        so_far: Sourced,
        budget: Budget,
    ) -> Sourced | None:
        """Work is booked first, as late as it can be. All else must be there when it starts."""
        today = self._view.today
        ready = start = self._ready(product, way, day)
        if ready < today:
            return None
        found: Sourced | None = so_far._replace(
            cost=so_far.cost + (product.unit_cost + way.cost) * quantity
        )
        work = [name for name in way.uses if self._is_work(name, so_far)]
        # A nested product may have other ways, so it takes from what the plain parts leave.
        rest = sorted(
            (name for name in way.uses if name not in work), key=self._products.__contains__
        )
        for name in (*work, *rest):
            if found is None:
                break
            by = ready if name in work else start
            found = self._have(name, way.uses[name] * quantity, by, found, budget)
            if found and name in work:
                start = max(min(start, found.taken[-1].need.bookings[0][0]), today)
        return found

    def _is_work(self, name: str, so_far: Sourced) -> bool:
        return name not in self._products and self.part(name, so_far).is_capacity

    def _have(
        self, name: str, quantity: Decimal, day: Day, so_far: Sourced, budget: Budget
    ) -> Sourced | None:
        if product := self._products.get(name):
            tried = (self.by_way(product, w, quantity, day, so_far, budget) for w in product.ways)
            best = min(filter(None, tried), key=Sourced.total, default=None)
            if best or not budget.may_mix:
                return best
            return self._mixed(name, quantity, day, so_far, budget)
        part = self.part(name, so_far)
        taken = ask(part, quantity, day, budget)
        if taken is None:
            return None
        return Sourced(
            (*so_far.taken, taken),
            so_far.cost + part.view.settings.unit_cost * quantity,
            so_far.bid + taken.bid,
            so_far.changed | {name: part.plus(ledger.negated(taken.need.bookings))},
        )

    def _mixed(
        self, name: str, quantity: Decimal, day: Day, so_far: Sourced, budget: Budget
    ) -> Sourced | None:
        """No way has enough alone, so each gives what it has, the cheapest first."""
        product = self._products[name]
        step = ANY_AMOUNT if quantity % product.step else product.step
        for index in sorted(range(len(product.ways)), key=lambda way: self.least_cost(name, way)):
            way = product.ways[index]
            some = min(quantity, self.most(product, way, day, so_far) // step * step)
            if some and (more := self.by_way(product, way, some, day, so_far, budget)):
                so_far, quantity = more, quantity - some
        return None if quantity else so_far

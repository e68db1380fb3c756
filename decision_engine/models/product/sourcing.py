"""Having a product's units by one day: what each part has free, and what its plan asks for it."""

from collections.abc import Iterator, Mapping
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

from decision_engine import ledger
from decision_engine.ledger import Line, Lines
from decision_engine.ledger.builds import Need
from decision_engine.ledger.orders import Order, Promise, Terms
from decision_engine.ledger.quota_use import holder_of
from decision_engine.ledger.shelf import Shelf
from decision_engine.lifecycle.orders import quotas
from decision_engine.lifecycle.orders.decisions import bookings_of, decide
from decision_engine.lifecycle.orders.policies import policy_in_force
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.supply.confidence import cautious
from decision_engine.lifecycle.view import View
from decision_engine.models.product.pegging import Parts
from decision_engine.models.product.settings import ProductSettings, Way
from decision_engine.schema.calendar import Day, Workdays
from decision_engine.schema.settings import FIRST_COME
from decision_engine.schema.values import ANY_AMOUNT, PRICE_TICK, ZERO

_EVERY_DAY = Workdays()
_UNBOUNDED = Decimal(10**15)
_ANY_PRICE = Decimal(10**12)


class Part:
    """Never changed: taking from it gives another."""

    def __init__(self, rules: Rules[Any], view: View[Any]) -> None:
        self.rules, self.view = rules, view
        self.is_capacity = rules.supply.perishes
        self._free: list[Line] | None = None

    @property
    def is_planned(self) -> bool:
        is_advice = self.view.settings.mode == "advise"
        return not is_advice and policy_in_force(self.view).parameters is not None

    @property
    def free(self) -> list[Line]:
        """By the day on which it becomes free. The part's own rule may give less."""
        if self.view.is_in_doubt:
            return []
        if self._free is None:
            view = cautious(self.view) if self.view.lateness else self.view
            lines, fence = view.uncommitted, view.replenished_from
            if self.is_capacity:
                self._free = [line for line in lines if line[1] > 0]
            else:
                self._free = ledger.free_lots(lines, ANY_AMOUNT)
            if fence is not None:
                self._free = sorted([*self._free, (fence, _UNBOUNDED)])
        return self._free

    def life(self, asked: int | None) -> int:
        return (self.view.settings.min_shelf_days or 0) if asked is None else asked

    def plus(self, lines: Lines) -> "Part":
        view = self.view
        return Part(self.rules, view._replace(uncommitted=view.settled(view.uncommitted + lines)))

    def after(self, need: Need) -> "Part":
        part = self.plus(ledger.negated(need.bookings))
        if shelf := part.view.shelf:
            part = Part(
                self.rules, part.view._replace(shelf=shelf.taking(need.bookings, need.life))
            )
        if limits := part.view.quotas:
            taken = limits.giving_back(((need.day, -need.quantity),))
            return Part(self.rules, part.view._replace(quotas=taken))
        return part


class Asker(NamedTuple):
    """Whose order it is, for the parts' quotas, and how much it keeps of an earlier promise."""

    terms: Terms
    order: Order | None = None
    kept: Decimal = ZERO


class Budget(NamedTuple):
    margin: Decimal  # the most that any one part may ask over its cost
    firm: bool
    ignores_plan: bool
    may_mix: bool  # one step cannot be divided later, so only it may mix a nested product's ways
    life: int | None = None  # that parts must have left, if not by their own settings


class Taken(NamedTuple):
    need: Need
    bid: float  # what the part's plan expects to lose by it


def open_part(product: View[Any], rules: Rules[Any], view: View[Any]) -> Part:
    """A product that answers first come passes over its parts' plans; its advice does not."""
    if rules.supply.keeps and view.workdays.has_days_off:
        view = view._replace(workdays=_EVERY_DAY)  # the product's workdays say when it is taken
    if view.closed_day and rules.supply.keeps:
        view = view._replace(closed_day=0)  # and so does its cut-off
    if product.policy.startswith(FIRST_COME):
        view = view._replace(policy=FIRST_COME)
    elif product.settings.mode == "advise":
        view = view._replace(settings=view.settings.model_copy(update={"mode": "decide"}))
    return Part(rules, view)


def _is_unplanned_loss(promise: Promise) -> bool:
    return promise.code == "below_cost" and "fallback" in promise.explain


def ask(part: Part, quantity: Decimal, day: Day, budget: Budget) -> Taken | None:
    """All of it by that day. The part's packs are for its own customers, and play no part."""
    view = part.view
    day = view.workdays.on_or_before(day)
    if day < view.today:
        return None
    if quantity % view.settings.step:
        view = view._replace(settings=view.settings.model_copy(update={"step": ANY_AMOUNT}))
    price = max(view.settings.unit_cost + round(budget.margin / quantity, 4), PRICE_TICK)
    offered = ZERO if budget.ignores_plan else price  # as free goods are confirmed
    terms = Terms(quantity, offered, None, day, day, partial=False, split=False, firm=budget.firm)
    if life := part.life(budget.life):
        terms = terms._replace(min_shelf_days=life)
    promise = decide(part.rules, view, terms, [])
    if not promise.lines and (
        promise.explain.get("opportunity_cost") or _is_unplanned_loss(promise)
    ):
        # It has a price, which other parts or other units of the order may yet make up for.
        promise = decide(part.rules, view, terms._replace(unit_price=price + _ANY_PRICE), [])
    if ledger.total(promise.lines) < quantity:
        return None
    need = Need(view.resource, day, quantity, bookings_of(promise), promise.unordered, price, life)
    return Taken(need, promise.explain.get("opportunity_cost", 0.0))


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
        self,
        parts: Parts,
        view: View[ProductSettings],
        freed: Mapping[str, Lines],
        asker: Asker | None = None,
    ) -> None:
        """``freed`` is what each part gets back from the order that is being decided again.

        With no ``asker``, quotas play no part.
        """
        self._asker, self.has_quotas, self.is_capped = asker, False, False
        self.has_late_parts = False
        self._parts, self._view, self._freed = parts, view, freed
        self._products = parts.products
        self._opened: dict[str, Part] = {}
        self._least_costs: dict[tuple[str, int | None], Decimal] = {}
        self.leads = list(dict.fromkeys(self._leads(view.settings)))

    def part(self, name: str, so_far: Sourced) -> Part:
        part = so_far.changed.get(name) or self._opened.get(name)
        if part is None:
            rules, txn = self._parts.unit.open(name)
            part = open_part(self._view, rules, txn.view())
            if part.view.lateness:
                self.has_late_parts = True
            part = part.plus(self._freed[name]) if name in self._freed else part
            part = self._on_its_shelf(part, part.view.shelf) if part.view.shelf else part
            part = self._opened[name] = self._under_quotas(part) if part.view.quotas else part
        return part

    def _on_its_shelf(self, part: Part, shelf: Shelf) -> Part:
        name, parts, asker = part.view.resource, self._parts, self._asker
        shelf = parts.shelves.get(name, shelf)
        if asker and asker.order:
            shelf = parts.without(shelf, name, self._view.resource, asker.order, asker.kept)
        return Part(part.rules, part.view._replace(shelf=shelf))

    @property
    def has_shelves(self) -> bool:
        return any(self.part(name, Sourced()).view.shelf for name, _ in self.leads)

    def _under_quotas(self, part: Part) -> Part:
        view, limits = part.view, part.view.quotas
        if self._asker is None or limits is None:
            return Part(part.rules, view._replace(quotas=None))
        (terms, order, kept), self.has_quotas = self._asker, True
        holder, product = (terms.customer, terms.customer_class), self._view.resource
        for own in self._parts.given_up_on(view.resource, product, order, kept) if order else ():
            limits = limits.passed_on(own.open, holder_of(own), holder, view.uncommitted)
        return Part(part.rules, view._replace(quotas=limits._replace(holder=holder)))

    def without_quotas(self) -> "Sourcing":
        return Sourcing(self._parts, self._view, self._freed)

    def days_with_more(self, name: str) -> Iterator[Day]:
        """On which more of a part can be had than the day before."""
        part = self.part(name, Sourced())
        yield from (day for day, _ in part.free)
        if shelf := part.view.shelf:
            yield from shelf.arrivals_after(shelf.today)
        if (limits := part.view.quotas) and self._asker and self._asker.terms.latest:
            terms, today = self._asker.terms, self._view.today
            names = quotas.names_for(limits, terms)
            first = max(today, min(terms.due, limits.use.stop))
            yield from (x for x, _ in quotas.periods(part.view, limits, names, first, terms.latest))

    @cached_property
    def is_planned(self) -> bool:
        return any(self.part(name, Sourced()).is_planned for name, _ in self.leads)

    @property
    def is_in_doubt(self) -> bool:
        return any(self.part(name, Sourced()).view.is_in_doubt for name, _ in self.leads)

    def _leads(self, product: ProductSettings, above: Lead = ()) -> Iterator[tuple[str, Lead]]:
        """Each part, with what lies between it and a delivery."""
        for way in product.ways:
            lead = ((self._working(product), way.days), *above)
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

    def most(
        self, product: ProductSettings, way: Way, day: Day, so_far: Sourced, life: int | None = None
    ) -> Decimal:
        """No more than this can be had so. Parts that are shared, or late, may allow less."""
        ready = self._ready(product, way, day)
        if ready < self._view.today:
            return ZERO
        return min(
            self._most_of(name, ready, so_far, life) / share for name, share in way.uses.items()
        )

    def _ready(self, product: ProductSettings, way: Way, day: Day) -> Day:
        return self._working(product).before(day, way.days)

    def _working(self, product: ProductSettings) -> Workdays:
        days, closed_day = product.working(self._view.calendar), self._view.closed_day
        return days.without(closed_day) if closed_day else days

    def _most_of(self, name: str, day: Day, so_far: Sourced, life: int | None) -> Decimal:
        if product := self._products.get(name):
            return sum((self.most(product, way, day, so_far, life) for way in product.ways), ZERO)
        part = self.part(name, so_far)
        most = self._most_allowed(part, day)
        return min(most, part.view.shelf.free(day, part.life(life))) if part.view.shelf else most

    def _most_allowed(self, part: Part, day: Day) -> Decimal:
        if not ((limits := part.view.quotas) and self._asker):
            return ledger.total_by(part.free, day)
        names = quotas.names_for(limits, self._asker.terms)
        seen = quotas.without(part.view, limits, limits.divided(names, day)[0])
        free, room = ledger.total_by(Part(part.rules, seen).free, day), limits.room(names, day)
        self.is_capped |= room < free
        return min(free, room)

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

    def forced(
        self, product: ProductSettings, way: Way, quantity: Decimal, day: Day, margin: Decimal
    ) -> Iterator[Need]:
        """What these units take, whether it is free or not."""
        ready = max(self._ready(product, way, day), self._view.today)
        for name, usage in way.uses.items():
            size = usage * quantity
            if nested := self._products.get(name):
                yield from self.forced(nested, nested.ways[0], size, ready, margin)
            else:
                worth = max(self.least_cost(name) + round(margin / size, 4), PRICE_TICK)
                yield Need(name, ready, size, ((ready, size),), (), worth)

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
            so_far.changed | {name: part.after(taken.need)},
        )

    def _mixed(
        self, name: str, quantity: Decimal, day: Day, so_far: Sourced, budget: Budget
    ) -> Sourced | None:
        """No way has enough alone, so each gives what it has, the cheapest first."""
        product = self._products[name]
        step = ANY_AMOUNT if quantity % product.step else product.step
        for index in sorted(range(len(product.ways)), key=lambda way: self.least_cost(name, way)):
            way = product.ways[index]
            some = min(quantity, self.most(product, way, day, so_far, budget.life) // step * step)
            if some and (more := self.by_way(product, way, some, day, so_far, budget)):
                so_far, quantity = more, quantity - some
        return None if quantity else so_far

"""The parts as one decision sees them: what is free, and what each part's own plan asks for it."""

from decimal import Decimal
from typing import Any, NamedTuple

from decision_engine import ledger
from decision_engine.ledger import Line, Lines, Supply
from decision_engine.ledger.builds import Need
from decision_engine.ledger.orders import Terms
from decision_engine.lifecycle.deciding import bookings_of, decide
from decision_engine.lifecycle.in_force import policy_in_force
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.view import View
from decision_engine.vocabulary.calendar import Day
from decision_engine.vocabulary.settings import FIRST_COME
from decision_engine.vocabulary.values import ANY_AMOUNT, PRICE_TICK, ZERO
from decision_engine.vocabulary.workdays import Workdays

_EVERY_DAY = Workdays()
_UNBOUNDED = Decimal(10**15)
_ANY_PRICE = Decimal(10**12)


class Part:
    """Never changed: taking from it gives another."""

    def __init__(self, rules: Rules[Any], view: View[Any]) -> None:
        self.rules, self.view = rules, view
        self.is_capacity = rules.supply is Supply.PERISHES
        self._free: list[Line] | None = None

    @property
    def is_planned(self) -> bool:
        is_advice = self.view.settings.mode == "advise"
        return not is_advice and policy_in_force(self.view).parameters is not None

    @property
    def free(self) -> list[Line]:
        """By the day on which it becomes free. The part's own rule may give less."""
        if self._free is None:
            lines, fence = self.view.uncommitted, self.view.replenished_from
            if self.is_capacity:
                self._free = [line for line in lines if line[1] > 0]
            else:
                self._free = ledger.free_lots(lines, ANY_AMOUNT)
            if fence is not None:
                self._free = sorted([*self._free, (fence, _UNBOUNDED)])
        return self._free

    def plus(self, lines: Lines) -> "Part":
        view = self.view
        return Part(self.rules, view._replace(uncommitted=view.settled(view.uncommitted + lines)))


class Budget(NamedTuple):
    margin: Decimal  # the most that any one part may ask over its cost
    firm: bool
    ignores_plan: bool
    may_mix: bool  # one step cannot be divided later, so only it may mix a nested product's ways


class Taken(NamedTuple):
    need: Need
    bid: float  # what the part's plan expects to lose by it


def open_part(product: View[Any], rules: Rules[Any], view: View[Any]) -> Part:
    """A product that answers first come passes over its parts' plans; its advice does not."""
    if rules.supply is Supply.KEEPS and view.workdays.has_days_off:
        view = view._replace(workdays=_EVERY_DAY)  # the product's workdays say when it is taken
    if product.policy.startswith(FIRST_COME):
        view = view._replace(policy=FIRST_COME)
    elif product.settings.mode == "advise":
        view = view._replace(settings=view.settings.model_copy(update={"mode": "decide"}))
    return Part(rules, view)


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
    promise = decide(part.rules, view, terms, [])
    if not promise.lines and promise.explain.get("opportunity_cost"):
        # It has a price, which other parts or other units of the order may yet make up for.
        promise = decide(part.rules, view, terms._replace(unit_price=price + _ANY_PRICE), [])
    if ledger.total(promise.lines) < quantity:
        return None
    need = Need(view.resource, day, quantity, bookings_of(promise), promise.unordered, price)
    return Taken(need, promise.explain.get("opportunity_cost", 0.0))

"""Deciding one line of a basket on the terms that the basket sets."""

from dataclasses import replace
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.ledger.orders import Promise, Terms
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.view import View
from decision_engine.lifecycle.wording import confirmation
from decision_engine.models import MODELS, rules_of
from decision_engine.vocabulary.answers import Code
from decision_engine.vocabulary.calendar import Day, iso
from decision_engine.vocabulary.values import PRICE_TICK

_HALVINGS = 12


class Asking(NamedTuple):
    is_whole: bool = False
    day: Day | None = None  # one delivery, from this day on
    is_fixed: bool = False  # and on no later one
    help: float = 0.0  # the most that the other lines can pay towards this one
    refusal: tuple[Code, str, dict[str, Any]] | None = None

    def adjust(self, rules: Rules[Any]) -> Rules[Any]:
        if self is WHOLE and (ready := _WHOLE_RULES.get(id(rules))):
            return ready
        return replace(rules, decide=partial(self._decide, rules), lowest_price=_no_price)

    def _decide(self, rules: Rules[Any], view: View[Any], terms: Terms, held: Lines) -> Promise:
        if self.refusal:
            return _nothing(view, *self.refusal)
        asked, day = terms._replace(partial=False) if self.is_whole else terms, self.day
        if day is not None:
            if day > (terms.latest or day) or (self.is_fixed and day < terms.due):
                return _nothing(view, "incomplete", _NOT_WITH_THE_REST, {})
            latest = day if self.is_fixed else terms.latest
            asked = asked._replace(due=max(day, terms.due), latest=latest, split=False)
        promise = rules.decide(view, asked, held)
        if self.help > 0 and ledger.total(promise.lines) < terms.quantity:
            promise = _carried(rules, view, asked, held, self.help) or promise
        if self.is_fixed and any(date != day for date, _ in promise.lines):
            return _nothing(view, "incomplete", _NOT_WITH_THE_REST, {})
        if promise.code == "available" and asked.due > terms.due:
            said = confirmation(promise.lines, terms.quantity)
            reason = f"{said} with the rest of the order, after the due date of {iso(terms.due)}."
            return promise._replace(code="too_late", reason=reason)
        return promise


_NOT_WITH_THE_REST = "Nothing is confirmed: it cannot be delivered with the rest of the order."


def _no_price(_view: View[Any], _terms: Terms) -> None:
    """A line has no lowest price of its own."""


def _nothing(view: View[Any], code: Code, reason: str, explain: dict[str, Any]) -> Promise:
    plan = view.plan.version if view.plan else None
    return Promise((), view.policy, plan, reason, dict(explain), code=code)


def _carried(
    rules: Rules[Any], view: View[Any], terms: Terms, held: Lines, most: float
) -> Promise | None:
    """The line's promise at a price raised by up to ``most`` in all, with what that took."""

    def at(extra: float) -> Promise | None:
        price = terms.unit_price + round(Decimal(extra) / terms.quantity, 4) + PRICE_TICK
        promise = rules.decide(view, terms._replace(unit_price=price), held)
        if ledger.total(promise.lines) < terms.quantity:
            return None
        raised = float((price - terms.unit_price) * terms.quantity)
        margin = promise.explain.get("margin", raised) - raised
        return promise._replace(explain={**promise.explain, "margin": round(margin, 4)})

    promise, least = at(most), 0.0
    if promise is None:
        return None
    if (lack := -surplus(promise)) <= 0:  # the plan names no price, so search for it
        for _ in range(_HALVINGS):
            middle = (least + most) / 2
            least, most = (least, middle) if at(middle) else (middle, most)
        lack = most
    return promise._replace(explain={**promise.explain, "carried": round(lack, 4)})


def surplus(promise: Promise) -> float:
    """What a confirmed line earns over what its supply is worth to others."""
    explain = promise.explain
    if "carried" in explain:
        return -float(explain["carried"])
    return float(explain.get("margin", 0)) - float(explain.get("opportunity_cost") or 0)


WHOLE = Asking(is_whole=True)
# Nearly every complete basket asks only this, and adjusting costs a tenth of a decision.
_WHOLE_RULES = {id(each): Asking(is_whole=True).adjust(each) for each in map(rules_of, MODELS)}

"""A basket: its lines are tried in units of work of their own, and the try that fits is kept."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

from decision_engine import ledger
from decision_engine.catalogue import Plant
from decision_engine.ledger import Lines
from decision_engine.ledger.builds import basket_key
from decision_engine.ledger.orders import Order, Promise, Terms
from decision_engine.lifecycle.forecasts import find_class
from decision_engine.lifecycle.orders.reasons import confirmation
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.view import View
from decision_engine.models import MODELS, rules_of
from decision_engine.schema.answers import FAIR_BOOK, Answer, Code, Outcome, without_seq
from decision_engine.schema.calendar import Day, iso
from decision_engine.schema.errors import RefusalError
from decision_engine.schema.events import (
    Basket,
    BasketArrived,
    BasketRequested,
    Event,
    OrderArrived,
    QuoteRequested,
)
from decision_engine.schema.values import PRICE_TICK
from decision_engine.unit_of_work import UnitOfWork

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


_MOST_DATES_TRIED = 12
_ENVELOPE = ("id", "type", "time", "in_reply_to", "seq", "unit_price")
_INCOMPLETE = "Nothing is confirmed: the order must be complete, and another line cannot be had."


class _Line(NamedTuple):
    asking: Asking | None
    order: Order
    promise: Promise
    answer: Answer

    @property
    def is_short(self) -> bool:
        return bool(self.order.unconfirmed())


class _Try(NamedTuple):
    unit: UnitOfWork
    lines: list[_Line]

    def days(self) -> list[Day]:
        return sorted({day for line in self.lines for day, _ in line.promise.lines})

    def is_accepted(self) -> bool:
        return all(line.answer["outcome"] == "accepted" for line in self.lines)

    def is_whole(self) -> bool:
        return not any(line.is_short for line in self.lines)


def check_lines(plant: Plant, basket: Basket) -> None:
    for number, line in enumerate(basket.lines):
        try:
            plant.settings_of(line.resource)
        except RefusalError as error:
            raise RefusalError(f"lines.{number}.{error}") from None


def decide(unit: UnitOfWork) -> UnitOfWork:
    """Returns the unit of work to go on with."""
    event = unit.event
    if isinstance(event, Basket):
        check_lines(unit.plant, event)
    if event.type == "basket.arrived":
        unit = _arrive(unit, event)
    elif event.type == "basket.requested":
        _quote(unit, event)
    unit.open_all_read()
    return unit


def _arrive(unit: UnitOfWork, event: BasketArrived) -> UnitOfWork:
    tried, _ = _best(unit, event.lines, event)
    outcome = _outcome([line.answer for line in tried.lines])
    fields = {"outcome": outcome, "orders": [line.order for line in event.lines]}
    txn = tried.unit.open(event.resource)[1]
    txn.say("basket.decided", {**event.names(), **fields})
    is_linked = event.together and len(event.lines) > 1 and unit.edition >= FAIR_BOOK
    record = Order(basket_key(event.basket), 0.0, None, None, txn.ledger.seq, (), ())
    for line, each in zip(event.lines, tried.lines, strict=True) if is_linked else ():
        if each.order.open and not line.backorder:
            own = tried.unit.open(line.resource)[1]
            own.keep(
                own.changed.get(line.order, each.order)._replace(basket=(txn.resource, record.name))
            )
            record = record._replace(siblings=(*record.siblings, (line.resource, line.order)))
    txn.keep(record)
    return tried.unit


def _quote(unit: UnitOfWork, event: BasketRequested) -> None:
    orders = [_as_order(unit, line, number) for number, line in enumerate(event.lines)]
    tried, turns = _best(unit, orders, event)
    answers = [line.answer for line in tried.lines]
    if event.hold_until:
        for number in turns:
            line, each = event.lines[number], tried.lines[number]
            answers[number] = _handled(
                unit, number, line, each.asking or Asking(), "quote.answered"
            )
            unit.answers.pop()  # the basket has one answer for all
    lines = [_quoted(each, line) for each, line in zip(answers, event.lines, strict=True)]
    fields = {**event.names(), "outcome": _outcome(answers), "lines": lines}
    if ends := [line["hold_until"] for line in lines if "hold_until" in line]:
        fields["hold_until"] = ends[0]
    unit.open(event.resource)[1].say("basket.quoted", fields)


def _as_order(unit: UnitOfWork, line: QuoteRequested, number: int) -> OrderArrived:
    """Under its own name if that has a hold to count on, and else under one that no order has."""
    known = unit.open(line.resource)[1].order(line.order) if line.order else None
    name = known.name if known and known.hold else f"\x01{number}"
    return OrderArrived.model_construct(**{**dict(line), "type": "order.arrived", "order": name})


def _quoted(answer: Answer, line: QuoteRequested) -> Answer:
    fields = {key: value for key, value in answer.items() if key not in (*_ENVELOPE, "order")}
    if "takes" in fields:
        fields["takes"] = without_seq(fields["takes"])
    return {"order": line.order, **fields} if line.order else fields


def _outcome(answers: list[Answer]) -> Outcome:
    outcomes = {answer["outcome"] for answer in answers}
    if outcomes == {"rejected"}:
        return "rejected"
    if outcomes & {"rejected", "partial"}:
        return "partial"
    return "late" if "late" in outcomes else "accepted"


def _handled(
    unit: UnitOfWork, number: int, line: Event, asking: Asking | None, kind: str
) -> Answer:
    try:
        unit.act(str(line.resource), line, asking.adjust if asking else None)
    except RefusalError as error:
        raise RefusalError(f"lines.{number}.{error}") from None
    return next(each for each in reversed(unit.answers) if each["type"] == kind)


def _best(
    unit: UnitOfWork, lines: Sequence[OrderArrived], basket: Basket
) -> tuple[_Try, list[int]]:
    """With the numbers of the lines, in the order in which they were decided.

    Lines that compete take turns by their terms, so that their places in the basket do not matter.
    """
    given, makeups = list(range(len(lines))), unit.plant.structure.makeups
    parts = [
        makeups[x.resource].parts.keys() if x.resource in makeups else {x.resource} for x in lines
    ]
    uses = Counter(part for each in parts for part in each)
    rivals = [number for number in given if any(uses[part] > 1 for part in parts[number])]
    rivals = rivals if unit.edition >= FAIR_BOOK else []
    ranked = iter(sorted(rivals, key=lambda number: _precedence(unit, lines[number])))
    turns = [next(ranked) if number in rivals else number for number in given]
    tried = _Trying(unit, lines, turns).best(basket)
    if turns != given and tried.is_accepted():
        as_given = _Trying(unit, lines, given).best(basket)
        if as_given.is_accepted():
            return as_given, given
    return tried._replace(
        lines=[each for _, each in sorted(zip(turns, tried.lines, strict=True))]
    ), turns


def _precedence(unit: UnitOfWork, line: OrderArrived) -> tuple[object, ...]:
    """A line that can be had in more ways goes later; then the firm and the dearest go first."""
    product, txn = unit.plant.products.get(line.resource), unit.open(line.resource)[1]
    listed = find_class(txn, line.customer_class)
    price = line.unit_price or (listed and listed.unit_price) or 0
    due = txn.calendar.day_of(line.due) if line.due else 0
    terms = repr(line.model_copy(update={"order": ""}))
    return len(product.ways) if product else 1, not line.firm, -price, due, terms, line.order


class _Trying:
    def __init__(self, unit: UnitOfWork, orders: Sequence[OrderArrived], turns: list[int]) -> None:
        self._unit, self._orders = unit, [(number, orders[number]) for number in turns]

    def best(self, basket: Basket) -> _Try:
        if basket.complete:
            return self._complete(together=bool(basket.together))
        return self._on_one_day() if basket.together else self._all(None)

    def _all(self, asking: Asking | None) -> _Try:
        return self._each(lambda _lines: asking)

    def _each(self, asking_after: Callable[[list[_Line]], Asking | None]) -> _Try:
        unit, lines = self._unit.afresh(), list[_Line]()
        for number, event in self._orders:
            asking = asking_after(lines)
            answer = _handled(unit, number, event, asking, "order.decided")
            order = unit.open(event.resource)[1].order(event.order)
            if order is None or order.promise is None:
                raise LookupError(f"{event.order} was not decided")
            lines.append(_Line(asking, order, order.promise, answer))
        return _Try(unit, lines)

    def _complete(self, *, together: bool) -> _Try:
        """With ``together``, each try starts from the last day of the one before."""
        asking = WHOLE
        for _ in range(_MOST_DATES_TRIED):
            tried = self._all(asking)
            if not tried.is_whole():
                tried = self._with_help(tried, asking)
            days = tried.days()
            if not tried.is_whole() or (len(days) > 1 and days[-1] == asking.day):
                break
            if len(days) <= 1 or not together:
                return tried
            asking = asking._replace(day=days[-1])
        return self._each(lambda before: _refusing(tried.lines[len(before)]))

    def _with_help(self, first: _Try, asking: Asking) -> _Try:
        """What the confirmed lines earn over their bid prices may pay for the others."""
        expected = [0.0 if line.is_short else surplus(line.promise) for line in first.lines]
        has_none = any(line.promise.code == "no_supply" for line in first.lines)
        if has_none or sum(expected) <= 0:
            return first

        def helped(before: list[_Line]) -> Asking:
            earned = sum(surplus(line.promise) for line in before if not line.is_short)
            return asking._replace(help=earned + sum(expected[len(before) + 1 :]))

        return self._each(helped)

    def _on_one_day(self) -> _Try:
        """The day on which the lines earn most; of two such, the earlier."""
        own = self._all(None)
        days = own.days()
        if len(days) <= 1:
            return own
        days = (
            days if len(days) <= _MOST_DATES_TRIED else [*days[: _MOST_DATES_TRIED - 1], days[-1]]
        )
        return max((self._all(Asking(day=day, is_fixed=True)) for day in days), key=_worth)


def _refusing(line: _Line) -> Asking:
    promise = line.promise
    if line.is_short and promise.code:
        return Asking(refusal=(promise.code, promise.reason, promise.explain))
    return Asking(refusal=("incomplete", _INCOMPLETE, {}))


def _worth(tried: _Try) -> tuple[float, float]:
    confirmed = [line.promise for line in tried.lines if line.promise.lines]
    margin = sum(float(promise.explain.get("margin", 0)) for promise in confirmed)
    return margin, float(sum(ledger.total(promise.lines) for promise in confirmed))

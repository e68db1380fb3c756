"""A basket: its lines are tried on desks of their own, and the try that fits is kept."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from decision_engine import ledger
from decision_engine.ledger.builds import basket_key
from decision_engine.ledger.orders import Order, Promise
from decision_engine.plant import Plant
from decision_engine.together.desk import Desk
from decision_engine.together.lines import WHOLE, Asking, surplus
from decision_engine.vocabulary.answers import Answer, Outcome
from decision_engine.vocabulary.calendar import Day
from decision_engine.vocabulary.errors import RefusalError
from decision_engine.vocabulary.events import (
    Basket,
    BasketArrived,
    BasketRequested,
    Event,
    OrderArrived,
    QuoteRequested,
)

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
    desk: Desk
    lines: list[_Line]

    def days(self) -> list[Day]:
        return sorted({day for line in self.lines for day, _ in line.promise.lines})

    def is_whole(self) -> bool:
        return not any(line.is_short for line in self.lines)


def check_lines(plant: Plant, basket: Basket) -> None:
    for number, line in enumerate(basket.lines):
        try:
            plant.settings_of(line.resource)
        except RefusalError as error:
            raise RefusalError(f"lines.{number}.{error}") from None


def arrive(desk: Desk, event: BasketArrived) -> None:
    tried = _Trying(desk, event.lines).best(event)
    desk.adopt(tried.desk)
    outcome = _outcome([line.answer for line in tried.lines])
    fields = {"outcome": outcome, "orders": [line.order for line in event.lines]}
    turn = desk.open(event.resource)[1]
    turn.say("basket.decided", {**event.names(), **fields})
    turn.keep(Order(basket_key(event.basket), 0.0, None, None, turn.ledger.seq, (), ()))


def quote(desk: Desk, event: BasketRequested) -> None:
    orders = [_as_order(desk, line, number) for number, line in enumerate(event.lines)]
    tried = _Trying(desk, orders).best(event)
    answers = [line.answer for line in tried.lines]
    if event.hold_until:
        answers = [
            _handled(desk, number, line, each.asking or Asking(), "quote.answered")
            for number, (line, each) in enumerate(zip(event.lines, tried.lines, strict=True))
        ]
        desk.answers[:] = [each for each in desk.answers if each["type"] != "quote.answered"]
    lines = [_quoted(each, line) for each, line in zip(answers, event.lines, strict=True)]
    fields = {**event.names(), "outcome": _outcome(answers), "lines": lines}
    if ends := [line["hold_until"] for line in lines if "hold_until" in line]:
        fields["hold_until"] = ends[0]
    desk.open(event.resource)[1].say("basket.quoted", fields)


def _as_order(desk: Desk, line: QuoteRequested, number: int) -> OrderArrived:
    """Under its own name if that has a hold to count on, and else under one that no order has."""
    known = desk.open(line.resource)[1].order(line.order) if line.order else None
    name = known.name if known and known.hold else f"\x01{number}"
    return OrderArrived.model_construct(**{**dict(line), "type": "order.arrived", "order": name})


def _quoted(answer: Answer, line: QuoteRequested) -> Answer:
    fields = {key: value for key, value in answer.items() if key not in (*_ENVELOPE, "order")}
    if "takes" in fields:
        fields["takes"] = [
            {k: v for k, v in take.items() if k != "seq"} for take in fields["takes"]
        ]
    return {"order": line.order, **fields} if line.order else fields


def _outcome(answers: list[Answer]) -> Outcome:
    outcomes = {answer["outcome"] for answer in answers}
    if outcomes == {"rejected"}:
        return "rejected"
    if outcomes & {"rejected", "partial"}:
        return "partial"
    return "late" if "late" in outcomes else "accepted"


def _handled(desk: Desk, number: int, line: Event, asking: Asking | None, kind: str) -> Answer:
    try:
        turn = desk.handle(line, asking.adjust if asking else None)
    except RefusalError as error:
        raise RefusalError(f"lines.{number}.{error}") from None
    return next(each for each in reversed(turn.answers) if each["type"] == kind)


class _Trying:
    def __init__(self, desk: Desk, orders: Sequence[OrderArrived]) -> None:
        self._desk, self._orders = desk, orders

    def best(self, basket: Basket) -> _Try:
        if basket.complete:
            return self._complete(together=bool(basket.together))
        return self._on_one_day() if basket.together else self._all(None)

    def _all(self, asking: Asking | None) -> _Try:
        return self._each(lambda _lines: asking)

    def _each(self, asking_after: Callable[[list[_Line]], Asking | None]) -> _Try:
        desk, lines = self._desk.afresh(), list[_Line]()
        for number, event in enumerate(self._orders):
            asking = asking_after(lines)
            answer = _handled(desk, number, event, asking, "order.decided")
            order = desk.open(event.resource)[1].order(event.order)
            if order is None or order.promise is None:
                raise LookupError(f"{event.order} was not decided")
            lines.append(_Line(asking, order, order.promise, answer))
        return _Try(desk, lines)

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

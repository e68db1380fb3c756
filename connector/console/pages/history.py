"""An order's events and their answers, in words."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from connector.console.pages import words
from connector.console.pages.visit import Visit
from connector.console.reading import Key
from connector.figures import money, quantity
from connector.live.store import formats
from connector.wire import codec
from decision_engine import RefusalError, parse_event
from decision_engine.ledger.orders import Order
from decision_engine.schema.answers import Answer
from decision_engine.schema.calendar import Day, Instant

_LONGEST = 500  # characters of a note
_EVENTS = {
    "order.arrived": "The order arrived",
    "basket.arrived": "The order arrived, in a basket",
    "order.adopted": "The ERP reported its own promise",
    "quote.requested": "A quote was asked for",
    "basket.requested": "A quote was asked for, in a basket",
    "order.changed": "A change was asked for",
    "order.cancelled": "A cancellation came",
    "order.shipped": "A shipment left",
    "order.returned": "Goods came back",
    "atp.updated": "The ERP reported its supply",
    "supply.stated": "The ERP reported its supply",
    "supply.doubted": "The supply came into doubt",
    "backlog.reviewed": "The open orders were reviewed",
    "plan.published": "A new plan came into force",
    "clock.advanced": "Time passed",
}
_ANSWERS: dict[str, Callable[[Answer], str]] = {
    "order.released": lambda each: f"Released: {quantity(each['quantity'])}. {_open(each)}",
    "shipment.recorded": lambda each: f"Shipped: {quantity(each['quantity'])}. {_open(each)}",
    "return.recorded": lambda each: (
        f"Returned: {quantity(each['quantity'])}. Free again: {quantity(each['restocked'])}."
    ),
    "promise.restored": lambda _: "Supply covers the order again.",
    "work.rebooked": lambda _: "Its work moved to other days. The promise stands.",
    "lot.released": lambda each: f"It is made in the lot of {words.day(each['date'])}.",
    "basket.decided": lambda each: (
        f"The basket as a whole: {words.OUTCOMES[each['outcome']].lower()}."
    ),
}


class Step(NamedTuple):
    at: Instant
    what: str
    answers: list[str]
    by: str = ""
    note: str = ""
    is_action: bool = False  # a planner's, and on this order


class History(NamedTuple):
    steps: list[Step]
    forgotten: int  # events that have left the journal
    basket: str | None
    siblings: list[Key]  # the basket's other lines


def history_of(visit: Visit, resource: str, order: Order) -> History:
    entries, key = visit.store.entries(order.events), (resource, order.name)
    steps, basket, siblings = [], None, []
    for entry in (formats.decode_entry(entries[each]) for each in order.events if each in entries):
        fields = codec.fields_if_any(entry.body)
        lines = {(line.resource, line.order): line for line in _lines_of(fields)}
        what = _EVENTS.get(fields.get("type", ""), "Something changed")
        if action := _action(fields, key):
            what = action
        elif key in lines:
            what += _terms(lines[key], visit)
            if fields["type"] == "basket.arrived":
                basket, siblings = str(fields["basket"]), [each for each in lines if each != key]
        elif lines:
            what = "Another order moved this one"
        said = [sentence(each, visit.today) for each in _answers(entry, key)]
        by, note = _remark(fields.get("by")), _remark(fields.get("note"))
        steps.append(Step(entry.at, what, list(filter(None, said)), by, note, bool(action)))
    return History(steps, len(order.events) - len(steps), basket, siblings)


def _remark(text: object) -> str:
    return text[:_LONGEST].encode(errors="replace").decode() if isinstance(text, str) else ""


def _action(fields: dict[str, Any], key: Key) -> str:
    kind, is_here = fields.get("type"), fields.get("resource") == key[0]
    order, giver = str(fields.get("order")), fields.get("from")
    if kind == "backlog.reviewed" and fields.get("apply") and is_here:
        return "Its proposed dates were applied" if key[1] in (fields.get("orders") or ()) else ""
    if kind == "order.overridden" and is_here and key[1] == order:
        return f"It was given the supply of {giver}" if giver else "It was confirmed anyway"
    if kind == "order.overridden" and is_here and key[1] == str(giver):
        return f"Its supply was given to {order}"
    if kind == "order.changed" and fields.get("fixed") is not None and "quantity" not in fields:
        done = "It was fixed" if fields["fixed"] else "Its fixing was undone"
        return done if is_here and key[1] == order else ""
    return ""


def _lines_of(fields: dict[str, Any]) -> list[Any]:
    if "order" not in fields and "lines" not in fields:
        return []
    try:
        event = parse_event(fields)
    except RefusalError:  # an earlier release took it
        return []
    return [each for each in getattr(event, "lines", [event]) if getattr(each, "order", None)]


def _terms(event: Any, visit: Visit) -> str:
    parts = [quantity(event.quantity)] if event.quantity else []
    if (price := getattr(event, "unit_price", None)) is not None:
        parts.append(f"at {words.price(price)}")
    if due := getattr(event, "due", None):
        parts.append(f"for {words.day(visit.settings.plant.calendar.day_of(due), visit.today)}")
    return f": {' '.join(parts)}" if parts else ""


def _answers(entry: formats.Entry, key: Key) -> Iterator[Answer]:
    name = codec.encode(key[1])
    for _, body in entry.answers:
        if body and name in body:  # one entry can answer thousands of orders
            answer = codec.decode(body)
            listed = (
                each["order"] if isinstance(each, dict) else each
                for each in answer.get("orders", ())
            )
            if (answer["resource"], answer.get("order")) == key or key[1] in listed:
                yield answer


def _open(answer: Answer) -> str:
    return f"Still open: {quantity(answer['open'])}."


def sentence(answer: Answer, today: Day) -> str:
    if wording := _ANSWERS.get(answer["type"]):
        return wording(answer)
    text: str = answer.get("reason", "")
    if (loss := answer.get("explain", {}).get("override")) is not None:
        text += f" The policy expected to lose {money(loss) if loss else 'nothing'} by it."
    if answer.get("changed") is False:
        text = f"The old promise stands. {text}"
    if answer["type"] == "promise.proposed":
        text = f"Proposed only: {text}"
    if answer.get("renewed"):
        text = "Its proposal no longer held."
        text += "" if answer.get("proposal") else " No date was found."
    if answer.get("proposal"):
        text += f" Proposed: {words.deliveries(answer['proposal'], today)}."
    return text

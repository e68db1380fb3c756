"""What each answer does to its order."""

from decimal import Decimal

from .values import ZERO, Message, Record, by_day, first, from_lines, minus


def apply(order: Record, answer: Message, asked: Message) -> None:
    """``asked`` is the event that this answers, if it came from here."""
    kind = answer["type"]
    if kind in ("order.decided", "promise.changed"):
        _take_promise(order, answer, asked)
    elif kind == "order.released":
        if "lines" in answer:
            order.open = minus(from_lines(answer["lines"]), order.shipped)
            order.quantity -= Decimal(answer["quantity"])
        else:
            order.open = first(order.open, Decimal(answer["open"]))
            order.quantity -= Decimal(asked.get("quantity", answer["quantity"]))
    elif kind == "shipment.recorded":
        gone = first(order.open, Decimal(answer["quantity"]))
        order.open = minus(order.open, gone)
        order.shipped = by_day([*order.shipped.items(), *gone.items()])
        if Decimal(answer["excess"]):
            order.restate = order.restate or "answers"
    elif kind == "promise.at_risk":
        order.short = Decimal(answer["short"])
        proposal = minus(from_lines(answer.get("proposal", ())), order.shipped)
        order.proposal = {day: quantity for day, quantity in proposal.items() if quantity > 0}
    elif kind == "promise.restored":
        order.short, order.proposal = ZERO, {}


def _take_promise(order: Record, answer: Message, asked: Message) -> None:
    order.open = minus(from_lines(answer["lines"]), order.shipped)
    order.answered, order.reason = True, answer["reason"]
    if "advice" in answer:
        order.advice = from_lines(answer["advice"]["lines"])
    if answer.get("changed") and asked:
        order.quantity = Decimal(asked["quantity"])
    if answer["type"] == "promise.changed" or asked.get("type") == "order.adopted":
        order.short, order.proposal = ZERO, {}

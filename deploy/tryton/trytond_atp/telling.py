"""The next event of an order: the first difference between its line and what was told."""

from decimal import Decimal

from trytond.pool import Pool

from .agreements import call_off_terms
from .facts import Facts, due_day, price_of, promised_day, size_of, terms_of
from .values import Message, Record, as_lines, by_day, exact, first, minus, today, total, without


def basket_of(sale: Record, orders: list[Record]) -> Record:
    lines = [{**_names(order), **line_terms(order.line, order.resource)} for order in orders]
    for order, line in zip(orders, lines, strict=True):
        order.wanted = order.quantity = order.tried = line["quantity"] = Facts(order).wanted
        order.due, order.unit_price = line["due"], line["unit_price"]
        order.asks = sale.atp_asks or 0
    basket = {"basket": sale.number, **sale.atp_basket_terms, "lines": lines}
    return Pool().get("atp.event").of("basket.arrived", basket, awaited=True)


def line_terms(line: Record, resource: Record) -> Message:
    terms = {**terms_of(line), "due": due_day(line), "backorder": line.sale.atp_rest == "backorder"}
    return terms | call_off_terms(line, resource)


def next_event(order: Record, facts: Facts) -> Record | None:
    """For an order that the sidecar knows, or is to adopt. Notes on it what is being told."""
    unreported = facts.shipped - total(order.shipped)
    if order.restate or unreported < 0:  # below 0, a shipment was undone
        return _adopted(order, facts)
    if unreported:
        return _event(order, "order.shipped", {"quantity": unreported})
    for move in facts.newly_cancelled:
        order.dropped = [*order.dropped, move.id]
        if quantity := min(size_of(move), total(order.open)):
            return _cancelled(order, quantity, {"promised_for": promised_day(move)})
    if facts.wanted < order.quantity:
        return _cancelled(order, order.quantity - facts.wanted, {})
    if (returned := facts.returned() - order.returned) > 0:
        order.returned += returned
        return _event(order, "order.returned", {"quantity": returned}, reflected=True)
    return _changed(order, facts) if facts.is_current and facts.wanted > facts.shipped else None


def _changed(order: Record, facts: Facts) -> Record | None:
    sale = order.line.sale
    is_short = total(order.open) + facts.shipped < facts.wanted
    asks_more = order.quantity < facts.wanted != order.tried
    asks_again = is_short and order.asks != (sale.atp_asks or 0)
    order.asks = sale.atp_asks or 0
    if not (asks_more or asks_again or price_of(order.line) != order.unit_price):
        return None
    terms = terms_of(order.line)
    order.tried, order.unit_price = facts.wanted, terms["unit_price"]
    terms |= {"quantity": facts.wanted, "partial": sale.atp_rest != "nothing"}
    return _event(order, "order.changed", terms)


def _cancelled(order: Record, quantity: Decimal, delivery: Message) -> Record:
    if delivery:
        left = without(order.open, delivery["promised_for"], quantity)
    else:
        left = first(order.open, order.quantity - quantity - total(order.shipped))
    order.releasing, order.tried = minus(order.open, left), None
    return _event(order, "order.cancelled", {"quantity": quantity, **delivery})


def _adopted(order: Record, facts: Facts) -> Record:
    """Tryton's word stands from this moment, so the next picture holds it too."""
    line, terms = order.line, {"unit_price": order.unit_price or 0}
    if facts.is_current:
        terms = terms_of(line) | {"backorder": line.sale.atp_rest == "backorder"}
    if order.restate == "moves":
        lines, quantity = facts.as_planned(), facts.asked
        order.releases = (line and line.sale.atp_releases) or 0
    else:
        lines, quantity = facts.unshipped, min(order.quantity, facts.wanted)
    step = exact(order.resource.product.default_uom.rounding)
    order.quantity = max(quantity, total(lines) + facts.shipped, step)
    order.due = order.due or min(lines, default=today())
    order.unit_price, order.answered, order.restate = terms["unit_price"], True, None
    order.open, order.shipped, order.releasing = lines, by_day([(order.due, facts.shipped)]), {}
    order.dropped = [move.id for move in facts.cancelled]
    if facts.is_current:
        terms["ordered"] = line.sale.atp_ordered
    terms |= {"quantity": order.quantity, "due": order.due, "firm": bool(order.releases)}
    terms |= {"lines": as_lines(lines), "shipped": facts.shipped}
    return _event(order, "order.adopted", terms, reflected=True)


def _names(order: Record) -> Message:
    return {"resource": order.resource.name, "order": order.name}


def _event(order: Record, kind: str, message: Message, *, reflected: bool = False) -> Record:
    Event = Pool().get("atp.event")
    return Event.of(kind, _names(order) | message, awaited=True, reflected=reflected)

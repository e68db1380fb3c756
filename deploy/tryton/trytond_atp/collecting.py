"""From marks to events, in one snapshot of the database, so that they all agree."""

import time
from datetime import timedelta
from itertools import groupby
from typing import NamedTuple

from trytond.exceptions import UserError
from trytond.pool import Pool

from . import takeover
from .facts import IN_FORCE, Facts
from .outbox import Touched
from .telling import basket_of, next_event
from .values import Record, now, today, total

_MOST_MARKS = 200
_TAKEOVER_SECONDS = 1
_MOST_ORDERS = 200
_MOST_PICTURES = 50
_MOST_BASKET_LINES = 500
_SILENCE = timedelta(seconds=10)


class Options(NamedTuple):
    history_days: int
    review_days: int
    compare_seconds: float


class Work(NamedTuple):
    marks: list[Touched]
    orders: list[Record]
    quotes: list[Record]
    stale: list[Record]
    to_compare: list[Record]


def work_of(company: int, options: Options, *, may_compare: bool) -> Work:
    pool = Pool()
    marks, to_compare = pool.get("atp.mark").oldest(company, _MOST_MARKS), []
    if may_compare and len(marks) < _MOST_MARKS:
        before = now() - timedelta(seconds=options.compare_seconds)
        due = [("started", "=", True), ("stale", "=", False), ("compared_at", "<", before)]
        to_compare = pool.get("atp.resource").find(*due, limit=_MOST_PICTURES)
    quotes = pool.get("atp.quote").unsent()
    return Work(marks, _orders_to_check(), quotes, _stale_resources(), to_compare)


def collect(work: Work, options: Options) -> None:
    pool = Pool()
    Event = pool.get("atp.event")
    _take_marks(work.marks, work.quotes, options)
    told: list[tuple[Record, list[Record]]] = []
    due = sorted(_orders_to_check(), key=lambda order: order.sale_id)
    for _, orders in groupby(due, key=lambda order: order.sale_id):
        told += _check(list(orders))
    pool.get("atp.quote").ask(work.quotes)
    # However many pictures are due, none may stay behind an event of its own resource.
    asked = {each.resource.id for _, orders in told for each in orders}
    needed = [each for each in pool.get("atp.resource").browse(list(asked)) if each.stale]
    stale = list(dict.fromkeys([*needed, *_stale_resources()]))
    Event.save([event for event, _ in told])
    for event, orders in told:
        for order in orders:
            order.event = event
            order.keep()
    for resource in stale:
        _send_picture(resource, options, compare=False)
    for resource in work.to_compare:
        if not (resource in stale or resource.__class__(resource.id).stale):
            _send_picture(resource, options, compare=True)


def _stale_resources() -> list[Record]:
    """A receipt whose day is over has not come, so it drops out. So does a lot past its day."""
    is_past = [(name, "<", today()) for name in ("next_receipt", "next_expiry")]
    is_stale = ["OR", ("stale", "=", True), *is_past]
    return Pool().get("atp.resource").find(("started", "=", True), is_stale, limit=_MOST_PICTURES)


def _orders_to_check() -> list[Record]:
    """While the sidecar is silent new orders stay here, so that a release gets there first."""
    Order = Pool().get("atp.order")
    due = [("check_at", "<=", now()), ("event", "=", None), ("resource.started", "=", True)]
    orders = Order.find(*due, limit=_MOST_ORDERS, by="check_at")
    if orders and (silent := Order.find(("event.sent_at", "<", now() - _SILENCE))):
        answering = ("resource", "not in", list({each.resource.id for each in silent}))
        may_go = ["OR", answering, ("answered", "=", True), ("restate", "!=", None)]
        orders = Order.find(*due, may_go, limit=_MOST_ORDERS, by="check_at")
    return orders


def _take_marks(marks: list[Touched], quotes: list[Record], options: Options) -> None:
    pool = Pool()
    Sale, Product = pool.get("sale.sale"), pool.get("product.product")
    Resource, Order = pool.get("atp.resource"), pool.get("atp.order")
    sale_ids = list({mark.sale for mark in marks if mark.sale})
    sales = Sale.search([("id", "in", sale_ids), ("state", "in", IN_FORCE)], order=[("id", "ASC")])
    lines = [line for sale in sales for line in sale.line_lines if line.atp_applies]
    quoted = [quote.line for quote in quotes if quote.line.atp_applies]
    sold = {line.product for line in (*lines, *quoted)}  # their takeover cannot wait
    touched = {*Product.search([("id", "in", [mark.product for mark in marks if mark.product])])}
    known = Resource.find(("product", "in", [each.id for each in sold | touched]))
    started = {resource.product for resource in known if resource.started}
    new = [each for each in touched - started - sold if each.atp_is_promised]
    for product in sold - started:
        takeover.start(product, options.history_days)
    until = time.monotonic() + _TAKEOVER_SECONDS  # the rest keep their marks, so sales can go on
    while new and time.monotonic() < until:
        takeover.start(new.pop(), options.history_days)
    for product in touched & started:
        if not product.atp_is_promised:
            takeover.stop(product)
    Resource.outdate([each for each in known if each.product in touched])
    for line in pool.get("sale.line").browse(lines):
        _open(line)
    if orders := Order.find(("sale_id", "in", sale_ids)):
        Order.write(orders, {"check_at": now()})
    later = {product.id for product in new}
    pool.get("atp.mark").remove([mark for mark in marks if mark.product not in later])


def _open(line: Record) -> None:
    """Give a line its order. What Tryton has promised by itself is adopted, not decided."""
    Order = Pool().get("atp.order")
    if order := line.atp_order:
        if line.atp_is_released:
            # Its adoption may have to wait for an answer, but the picture need not.
            order.restate = "moves"
            order.surplus = Facts(order).surplus
            order.save()
            Pool().get("atp.resource").outdate([order.resource])
    elif line.atp_is_released:
        Order.begin(line, restate="moves")
    elif line.quantity:
        order = Order.begin(line)
        facts = Facts(order)
        if facts.planned or facts.cancelled or facts.shipped:
            Order.write([order], {"restate": "moves"})


def _check(orders: list[Record]) -> list[tuple[Record, list[Record]]]:
    """The events of one sale, each with its orders."""
    Order, told = Pool().get("atp.order"), []
    if not all(order.answered or order.restate for order in orders):  # a basket goes whole
        domain = [("sale_id", "=", orders[0].sale_id), ("answered", "=", False)]
        others = Order.find(*domain, ("event", "=", None), ("resource.started", "=", True))
        orders += [each for each in others if each not in orders]
    new = []
    for order in orders:
        facts = Facts(order)
        order.check_at, order.wanted = None, facts.wanted
        if order.answered or order.restate:
            told += _tell(order, facts)
        elif facts.wanted:
            new.append(order)
    new.sort(key=lambda order: order.sale.line_lines.index(order.line))
    for start in range(0, len(new), _MOST_BASKET_LINES):
        told += _ask(new[start : start + _MOST_BASKET_LINES])
    for order in orders:
        order.keep()
    return told


def _tell(order: Record, facts: Facts) -> list[tuple[Record, list[Record]]]:
    try:
        event = next_event(order, facts)
    except UserError as error:
        order.refuse(error.message)
        return []
    # The warehouse may have picked another lot than the sidecar would.
    took_a_lot = order.resource.next_expiry and facts.shipped > total(order.shipped)
    if facts.surplus != order.surplus or (event and event.reflected) or took_a_lot:
        order.surplus = facts.surplus
        Pool().get("atp.resource").outdate([order.resource])
    # Tryton's own task is lost if its server stops at the wrong moment.
    if facts.is_current and order.sale.shipment_method == "order" and not facts.moves_match:
        order.process_at = order.process_at or now()
    if not event:
        order.refusal, order.refusals = None, 0
    return [(event, [order])] if event else []


def _ask(orders: list[Record]) -> list[tuple[Record, list[Record]]]:
    try:
        return [(basket_of(orders[0].sale, orders), orders)]
    except UserError as error:
        for order in orders:
            order.refuse(error.message)
        return []


def _send_picture(resource: Record, options: Options, *, compare: bool) -> None:
    resource = resource.__class__(resource.id)
    compare = compare or bool(resource.through_seq and not resource.compared_at)
    picture = resource.take_picture(options.review_days)
    event = Pool().get("atp.event").of("atp.updated", picture | {"compare_ledgers": compare})
    event.save()
    resource.stale, resource.picture = False, event.key
    if compare or not resource.compared_at:
        resource.compared_at = now()
    resource.save()

"""Switching a product on in a company that already sells it, and off again."""

from contextlib import suppress
from datetime import timedelta

from trytond.exceptions import UserError
from trytond.pool import Pool
from trytond.transaction import Transaction

from .facts import in_base_unit, terms_of
from .values import Record, now, today

_MOST_PAST_LINES = 10_000  # as many as the planner reads


def start(product: Record, history_days: int) -> None:
    pool = Pool()
    Resource, Order = pool.get("atp.resource"), pool.get("atp.order")
    warehouses = pool.get("stock.location").search([("type", "=", "warehouse")])
    resources = [Resource.of(product, warehouse) for warehouse in warehouses]
    Resource.write(resources, {"started": True, "stale": True})
    # Whatever became of these while the product was switched off, Tryton's moves tell.
    if known := Order.find(("resource.product", "=", product.id), ("live", "=", True)):
        Order.write(known, {"restate": "moves", "check_at": now()})
    for line in _lines(product, ("sale.state", "in", ["confirmed", "processing"])):
        if line.atp_order:
            Order.write([line.atp_order], {"restate": "moves", "check_at": now()})
        elif line.sale.state == "confirmed":
            Order.begin(line)
        else:
            Order.begin(line, restate="moves")
    send_history(product, history_days)


def stop(product: Record) -> None:
    """Sales that were waiting go on as ever."""
    pool = Pool()
    Resource, Order = pool.get("atp.resource"), pool.get("atp.order")
    if resources := Resource.find(("product", "=", product.id), ("started", "=", True)):
        Resource.write(resources, {"started": False})
        mine = ("resource.product", "=", product.id)
        if orders := Order.find(mine, ("line.sale.state", "in", ["confirmed", "processing"])):
            Order.write(orders, {"process_at": now(), "outcome": None})


def send_history(product: Record, days: int) -> None:
    """Finished sales, for the sidecar to learn demand from. They move no supply."""
    pool, events = Pool(), []
    Event, Resource = pool.get("atp.event"), pool.get("atp.resource")
    since = ("sale.sale_date", ">", today() - timedelta(days))
    lines = _lines(product, ("sale.state", "=", "done"), since, limit=_MOST_PAST_LINES)
    names = {each: Resource.of(product, each).name for each in {line.warehouse for line in lines}}
    for line in reversed(lines):
        if line.atp_order or not (quantity := in_base_unit(line, line.quantity)):
            continue
        with suppress(UserError):  # its currency has no rate
            past = {"resource": names[line.warehouse], "order": line.atp_order_name}
            past |= {**terms_of(line), "ordered": line.sale.atp_ordered, "due": line.sale.sale_date}
            past |= {"quantity": quantity, "shipped": quantity, "lines": []}
            events.append(Event.of("order.adopted", past))
    Event.save(events)


def _lines(product: Record, *domain: object, limit: int | None = None) -> list[Record]:
    """The latest first."""
    mine = [("sale.company", "=", Transaction().context["company"]), ("product", "=", product.id)]
    sold = [("quantity", ">", 0), ("sale.warehouse", "!=", None)]
    return Pool().get("sale.line").search([*mine, *sold, *domain], limit=limit)

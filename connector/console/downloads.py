"""The lists as CSV, in which users' text stays text."""

import csv
import io
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple, TypeAlias

from connector.console.catalogue import description_of, is_retired
from connector.console.pages import earned, purchases, resource, search, today, what_if
from connector.console.pages import order as order_page
from connector.console.pages.today import proposal_of
from connector.console.pages.visit import Line, NotFoundError, Visit
from connector.console.read_model import queries
from connector.console.reading import Key
from connector.live.application.purchasing import HINT_FIELDS, SUPPLIER_FIELDS, supplier_rows
from connector.live.application.standing import cause_of, promised_of, shipped_of, standing_of
from connector.live.earnings import statement
from connector.workbench.backtest.decisions import as_text
from decision_engine.catalogue.versions import Kind
from decision_engine.ledger import Lines
from decision_engine.schema.calendar import Instant, iso

MOST_ROWS = 100_000

_ALL = MOST_ROWS + 1
_OF_AN_ORDER = (
    "order", "resource", "customer", "class", "arrived", "quantity", "unit_price", "due",
    "standing", "code", "open", "deliveries", "overdue", "shipped", "cancelled", "unconfirmed",
    "at_risk", "proposal", "advice", "resource_description", "customer_description",
)  # fmt: skip
_OF_A_RESOURCE = (
    "resource", "model", "free_today", "free_ahead", "demand_ahead", "days_ahead", "revenue_short",
    "promised", "overdue", "for_products", "supply_updated", "plan", "plan_due", "in_doubt",
    "description", "retired",
)  # fmt: skip

Row: TypeAlias = Sequence[object]


class Download(NamedTuple):
    """Either ``rows``, or orders that are read from the store a few at a time."""

    columns: Sequence[str]
    rows: Sequence[Row] = ()
    keys: Sequence[Key] = ()


def as_csv(rows: Iterable[Row]) -> bytes:
    csv.writer(text := io.StringIO()).writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode()


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        value = Decimal(f"{value:z.6f}")
    if isinstance(value, Decimal | int):
        return f"{Decimal(value).normalize():f}"
    return as_text(None if value is None else str(value))


def _dates(lines: Lines) -> str:
    return " + ".join(f"{_cell(size)} on {iso(day)}" for day, size in lines)


def _answered(lines: Iterable[Mapping[str, Any]]) -> str:
    return " + ".join(f"{_cell(line['quantity'])} on {line['date']}" for line in lines)


def _time(visit: Visit, when: Instant | None) -> str:
    return f"{visit.settings.plant.calendar.local(when):%Y-%m-%d %H:%M:%S}" if when else ""


def order_row(visit: Visit, line: Line) -> Row:
    item, order, _ = line
    terms, promise = order.terms or (order.hold.terms if order.hold else None), order.promise
    promised = promised_of(order.open, visit.today)
    proposal = proposal_of(visit, line) if order.short else None
    return (
        order.name,
        item,
        *((terms.customer, terms.customer_class) if terms else (None, None)),
        _time(visit, order.arrived),
        *((terms.quantity, terms.unit_price, iso(terms.due)) if terms else (None, None, None)),
        standing_of(order),
        cause_of(visit.settings.plant, item, order),
        promised.total,
        _dates(order.open),
        promised.overdue,
        shipped_of(order),
        order.cancelled,
        order.unconfirmed(),
        order.short,
        _answered(proposal or ()),
        _dates(promise.advice.lines) or "nothing" if promise and promise.advice else None,
        description_of(visit.settings.plant, "resource", item),
        description_of(visit.settings.plant, "customer", terms.customer if terms else None),
    )


def _of_orders(keys: Sequence[Key]) -> Download:
    return Download(_OF_AN_ORDER, keys=keys)


def _at_risk(visit: Visit) -> Download:
    return _of_orders(queries.at_risk(visit.read_model, _ALL, visit.field("resource")).rows)


def _overdue(visit: Visit) -> Download:
    found = queries.overdue(visit.read_model, visit.today, _ALL, visit.field("resource"))
    return _of_orders(found.rows)


def _different(visit: Visit) -> Download:
    return _of_orders(queries.different(visit.read_model, _ALL))


def _orders(visit: Visit) -> Download:
    if customer := visit.field("customer"):
        return _of_orders(queries.newest_of(visit.read_model, customer, _ALL))
    if item := visit.field("resource"):
        return _of_orders(queries.newest_on(visit.read_model, item, _ALL))
    if text := visit.field("q").strip():
        return _of_orders(search.orders_found(visit, text, _ALL))
    return _of_orders(queries.newest(visit.read_model, _ALL))


def _listing(visit: Visit, kind: Kind, name: str) -> Row:
    plant = visit.settings.plant
    return description_of(plant, kind, name), is_retired(plant, kind, name)


def _resources(visit: Visit) -> Download:
    read_model = visit.read_model
    match visit.field("only"):
        case "scarce":
            found = queries.scarcest(read_model, _ALL).rows
        case "doubt":
            found = queries.in_doubt(read_model, _ALL).rows
        case "stale":
            found = [row for each in today.stale(visit, _ALL) for row in each.rows]
        case _:
            found = search.resources_found(visit, visit.field("q").strip(), _ALL).rows
    rows = [
        (
            *(row.name, row.model, row.free_today, row.free, row.expected, row.days),
            round(row.lack, 2),
            *resource.promised_on(visit, row.name, visit.today),
            _time(visit, row.supply_at),
            row.plan,
            row.plan_due if row.plan_due_at is not None and row.plan_due_at <= visit.now else "",
            row.doubt,
            *_listing(visit, "resource", row.name),
        )
        for row in dict.fromkeys(found)
    ]
    return Download(_OF_A_RESOURCE, rows)


def _customers(visit: Visit) -> Download:
    read_model, text = visit.read_model, visit.field("q").strip()
    found = (
        [
            queries.customer(read_model, name) or name
            for name, _ in search.customers_found(visit, text, _ALL)
        ]
        if text
        else [*queries.largest_customers(read_model, _ALL)]
    )
    rows: list[Row] = [
        (each, 0, 0, None, None)
        if isinstance(each, str)
        else (each.name, each.orders, round(each.worth, 2), each.fill_rate, each.minimum)
        for each in found
    ]
    columns = ("customer", "recent_orders", "ordered_for", "fill_rate", "minimum")
    rows = [(*row, *_listing(visit, "customer", str(row[0]))) for row in rows]
    return Download((*columns, "description", "retired"), rows)


def _refused(visit: Visit) -> Download:
    found = visit.refusals.named(visit.field("q").strip())
    rows: list[Row] = [
        (row.time, row.event, row.kind, row.resource, ", ".join(row.names), row.reason)
        for row in found.rows
    ]
    if found.gap:
        rows.append([f"Some may be missing: {found.gap}."])
    return Download(("time", "event", "type", "resource", "orders", "reason"), rows)


def _history(visit: Visit) -> Download:
    steps = order_page.show(visit)["history"].steps
    rows = [(_time(visit, x.at), x.what, " ".join(x.answers), x.by, x.note) for x in steps]
    plain = [[text.replace("\xa0", " ") for text in row] for row in rows]
    return Download(("time", "event", "answers", "by", "note"), plain)


def _basket(visit: Visit) -> Download:
    return _of_orders(order_page.show(visit)["history"].siblings)


def _takes(visit: Visit) -> Download:
    if visit.field("name"):
        promise = order_page.show(visit)["order"].promise
        takes = promise.takes if promise else ()
    else:
        takes = (what_if.show(visit)["answer"] or {}).get("takes", ())
    rows = [(each["resource"], each["way"], _answered(each["lines"])) for each in takes]
    return Download(("part", "way", "takes"), rows)


def _kept(visit: Visit) -> Download:
    columns = ("class", "unit_price", "date", "free", "can_have", "usual_order", "must_pay")
    return Download((*columns, "kept_for"), resource.show(visit)["shares"])


def _ways(visit: Visit) -> Download:
    ways = getattr(resource.known(visit).settings, "ways", ())
    rows = [(way.name, *use, way.days, way.cost) for way in ways for use in way.uses.items()]
    return Download(("way", "part", "quantity", "days", "cost"), rows)


def _plan(visit: Visit) -> Download:
    tables = resource.tables_of(resource.known(visit))
    place = visit.number("table", 0, len(tables))
    if place == len(tables):
        raise NotFoundError("The plan has no such table", "Open the resource's page again.")
    return Download(tables[place].columns, tables[place].rows)


def _suppliers(visit: Visit) -> Download:
    rows = supplier_rows(visit.settings.plant, visit.store)
    return Download(SUPPLIER_FIELDS, [[row[key] for key in SUPPLIER_FIELDS] for row in rows])


def _expedite(visit: Visit) -> Download:
    rows = purchases.hints(visit).rows
    return Download(HINT_FIELDS, [[row[key] for key in HINT_FIELDS] for row in rows])


def _earned(lines: Sequence[statement.Line], name: str, *left_out: str) -> Download:
    keys = [key for key in statement.Line._fields if key not in left_out]
    rows = (each._asdict() | {"unsure": " ".join(each.unsure)} for each in lines)
    return Download((name, *keys[1:]), [[row[key] for key in keys] for row in rows])


def _earned_by_item(visit: Visit) -> Download:
    return _earned(earned.statement_for(visit).items, "resource")


def _earned_by_customer(visit: Visit) -> Download:
    return _earned(earned.statement_for(visit).customers, "customer", *statement.OF_ITEMS_ALONE)


DOWNLOADS: dict[str, Callable[[Visit], Download]] = {
    "at-risk.csv": _at_risk,
    "overdue.csv": _overdue,
    "different.csv": _different,
    "orders.csv": _orders,
    "resources.csv": _resources,
    "customers.csv": _customers,
    "refused.csv": _refused,
    "history.csv": _history,
    "basket.csv": _basket,
    "takes.csv": _takes,
    "kept.csv": _kept,
    "ways.csv": _ways,
    "earned-items.csv": _earned_by_item,
    "earned-customers.csv": _earned_by_customer,
    "plan.csv": _plan,
    "suppliers.csv": _suppliers,
    "expedite.csv": _expedite,
}

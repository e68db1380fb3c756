"""Finding orders, baskets, customers, resources and refused events."""

from connector.console.pages.visit import Page, Visit
from connector.console.read_model import queries
from connector.console.read_model.tables import folded
from connector.console.reading import Key
from connector.console.refusals import Found
from connector.live.application.standing import lines_of_basket

_ROWS = 50
_OTHERS = 10
_MOST_SKIPPED = 100_000


def orders(visit: Visit) -> Page:
    """``customer`` is a name exactly as it is written; ``q`` is what somebody typed."""
    read_model, typed, name = visit.read_model, visit.field("q"), visit.field("customer")
    text = typed.strip()
    if not (text or name):
        return {"text": "", "lines": visit.lines(queries.newest(read_model, _ROWS))}
    named = orders_found(visit, text, _ROWS + 1) if text else []
    customers = customers_found(visit, text, _OTHERS + 1) if text else []
    name = name or _meant(typed, [each for each, _ in customers])
    skipped = visit.number("skip", 0, _MOST_SKIPPED)
    theirs = queries.newest_of(read_model, name, _ROWS + 1, skipped) if name else []
    resources = resources_found(visit, text, _OTHERS) if text else None
    is_found = theirs or (resources and resources.rows) or any(x == text for _, x in named)
    return {
        "text": text or name,
        "lines": visit.lines(named[:_ROWS]),
        "is_cut": len(named) > _ROWS,
        "name": name,
        "listed": visit.settings.plant.customers.get(name),
        "theirs": visit.lines(theirs[:_ROWS]),
        "older": skipped + _ROWS if len(theirs) > _ROWS else None,
        "customer": queries.customer(read_model, name),
        "customers": [each for each in customers[:_OTHERS] if each[0] != name],
        "has_more_customers": len(customers) > _OTHERS,
        "resources": resources,
        "refused": visit.refusals.named(text) if text and not is_found else Found([]),
    }


def _meant(typed: str, customers: list[str]) -> str:
    """The customer of just that spelling, or else the only one that differs by letter case."""
    if typed in customers:
        return typed
    alike = [each for each in customers if folded(each.strip()) == folded(typed.strip())]
    return alike[0] if len(alike) == 1 else ""


def orders_found(visit: Visit, start: str, most: int) -> list[Key]:
    """Those whose own number starts so, and the lines of the baskets whose number does."""
    found = dict.fromkeys(queries.orders_named(visit.read_model, start, most))
    for resource, basket in queries.baskets_named(visit.read_model, start, most):
        if len(found) < most:
            found |= dict.fromkeys(lines_of_basket(visit.store, basket, [resource]))
    return list(found)


def resources(visit: Visit) -> Page:
    text = visit.field("q").strip()
    return {"text": text, "found": resources_found(visit, text, _ROWS)}


def resources_found(visit: Visit, text: str, most: int) -> queries.Listed:
    """Those whose name starts so, and then those that are described so."""
    read_model = visit.read_model
    if not text:
        return queries.resources(read_model, most)
    named = queries.resources_named(read_model, text, most)
    others = [
        name
        for name in queries.described(read_model, "resource", text, max(most, queries.MOST_COUNTED))
        if not folded(name).startswith(folded(text))
    ]
    rows = (queries.resource(read_model, name) for name in others[: most - len(named.rows)])
    total = min(named.total + len(others), max(most, queries.MOST_COUNTED))
    return queries.Listed([*named.rows, *filter(None, rows)], total)


def customers_found(visit: Visit, text: str, most: int) -> list[tuple[str, int]]:
    """Likewise, each with the number of their orders."""
    found = dict(queries.customers_named(visit.read_model, text, most))
    for name in queries.described(visit.read_model, "customer", text, most):
        found.setdefault(name, queries.orders_of(visit.read_model, name))
    return list(found.items())[:most]

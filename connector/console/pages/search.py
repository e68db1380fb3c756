"""Finding orders, customers and resources."""

from connector.console.pages.visit import Page, Visit
from connector.console.read_model import queries

_ROWS = 50
_OTHERS = 10
_MOST_SKIPPED = 100_000


def orders(visit: Visit) -> Page:
    read_model, text = visit.read_model, visit.field("q").strip()
    if not text:
        return {"text": "", "lines": visit.lines(queries.newest(read_model, _ROWS))}
    skipped = visit.number("skip", 0, _MOST_SKIPPED)
    theirs = queries.newest_of(read_model, text, _ROWS + 1, skipped)
    named = queries.orders_named(read_model, text, _ROWS + 1)
    customers = queries.customers_named(read_model, text, _OTHERS)
    exact = [each for each in customers if each.name.casefold() == text.casefold()]
    return {
        "text": text,
        "lines": visit.lines(named[:_ROWS]),
        "is_cut": len(named) > _ROWS,
        "theirs": visit.lines(theirs[:_ROWS]),
        "older": skipped + _ROWS if len(theirs) > _ROWS else None,
        "customer": exact[0] if exact else None,
        "customers": [each for each in customers if each not in exact[:1]],
        "resources": queries.resources_named(read_model, text, _OTHERS).rows,
    }


def resources(visit: Visit) -> Page:
    read_model, text = visit.read_model, visit.field("q").strip()
    found = (
        queries.resources_named(read_model, text, _ROWS)
        if text
        else queries.resources(read_model, _ROWS)
    )
    return {"text": text, "found": found}

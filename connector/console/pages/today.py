"""Today: what needs attention, and the decisions as they come."""

from typing import Any

from connector.console.digest import queries
from connector.console.digest.journal import proposed_lines
from connector.console.digest.queries import Listed
from connector.console.pages.visit import Page, Visit
from connector.workbench.report.customers import LARGE

_ROWS = 6
_DECISIONS = 15
_MOST_ROWS = 200
_SECONDS_FOR_A_PLAN = 600  # one that has only just fallen due is no news


def show(visit: Visit) -> Page:
    digest, rows = visit.digest, visit.number("rows", _ROWS, _MOST_ROWS) or _ROWS
    stale_from = visit.now - visit.settings.console.stale_supply_hours * 3600
    customers = queries.largest_customers(digest, LARGE)
    recent = queries.tally(digest, digest.first_recent_day)
    return {
        "at_risk": at_risk(visit, rows),
        "scarcest": queries.scarcest(digest, rows),
        "customers": sorted(customers, key=lambda each: not each.is_below),
        "below": sum(each.is_below for each in customers),
        "stale_supply": queries.stale_supply(digest, stale_from, rows),
        "stale_plans": queries.stale_plans(digest, visit.now - _SECONDS_FOR_A_PLAN, rows),
        "tally": queries.tally(digest, visit.today),
        "recent": recent,
        "decisions": visit.lines(queries.newest(digest, max(rows, _DECISIONS))),
        "different": visit.lines(queries.different(digest, rows)) if recent.advised else [],
        "is_empty": not digest.latest,
        "more": _MOST_ROWS if rows < _MOST_ROWS else None,
    }


def at_risk(visit: Visit, most: int, resource: str | None = None) -> Listed:
    """Each order's line, with the dates that were proposed for it."""
    keys, total = queries.at_risk(visit.digest, most, resource)
    rows: list[Any] = [
        (line, proposed_lines(queries.proposal_for(visit.digest, (line.resource, line.order.name))))
        for line in visit.lines(keys)
        if line.own.short
    ]
    return Listed(rows, total - (len(keys) - len(rows)))

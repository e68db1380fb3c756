"""Today: what needs attention, and the decisions as they come."""

from connector.console.pages.visit import Line, Page, Visit
from connector.console.read_model import queries
from connector.console.read_model.journal import proposed_lines
from connector.console.read_model.queries import Listed
from connector.live.application.standing import promised_of
from connector.workbench.report.customers import LARGE
from decision_engine.schema.answers import Answer

_ROWS = 6
_DECISIONS = 15
_MOST_ROWS = 200
_SECONDS_FOR_A_PLAN = 600  # one that has only just fallen due is no news


def show(visit: Visit) -> Page:
    read_model, rows = visit.read_model, visit.number("rows", _ROWS, _MOST_ROWS) or _ROWS
    stale_supply, stale_plans = stale(visit, rows)
    customers = queries.largest_customers(read_model, LARGE)
    recent = queries.tally(read_model, read_model.first_recent_day)
    return {
        "at_risk": at_risk(visit, rows),
        "doubts": queries.in_doubt(read_model, rows),
        "overdue": overdue(visit, rows),
        "scarcest": queries.scarcest(read_model, rows),
        "customers": sorted(customers, key=lambda each: not each.is_below),
        "below": sum(each.is_below for each in customers),
        "stale_supply": stale_supply,
        "stale_plans": stale_plans,
        "tally": queries.tally(read_model, visit.today),
        "recent": recent,
        "decisions": visit.lines(queries.latest_decided(read_model, max(rows, _DECISIONS))),
        "different": visit.lines(queries.different(read_model, rows)) if recent.advised else [],
        "is_empty": not read_model.latest,
        "more": _MOST_ROWS if rows < _MOST_ROWS else None,
    }


def at_risk(visit: Visit, most: int, resource: str | None = None) -> Listed:
    """Each order's line, with the dates that were proposed for it."""
    keys, total = queries.at_risk(visit.read_model, most, resource)
    rows = [(line, proposal_of(visit, line)) for line in visit.lines(keys) if line.own.short]
    return Listed(rows, total - (len(keys) - len(rows)))


def proposal_of(visit: Visit, line: Line) -> list[Answer] | None:
    proposal = queries.proposal_for(visit.read_model, (line.resource, line.order.name))
    return proposed_lines(proposal, line.order, visit.today)


def overdue(visit: Visit, most: int, resource: str | None = None) -> Listed:
    """Each order's line, with what is overdue of it."""
    keys, total = queries.overdue(visit.read_model, visit.today, most, resource)
    found = ((line, promised_of(line.own.open, visit.today).overdue) for line in visit.lines(keys))
    rows = [(line, units) for line, units in found if units]
    return Listed(rows, total - (len(keys) - len(rows)))


def doubts_of(visit: Visit, resource: str) -> Listed:
    """The resource if its supply is in doubt, or for a product, its parts that are."""
    makeup = visit.settings.plant.structure.makeups.get(resource)
    names = sorted(makeup.parts) if makeup else [resource]
    rows = [
        row for name in names if (row := queries.resource(visit.read_model, name)) and row.doubt
    ]
    return Listed(rows[:_ROWS], len(rows))


def stale(visit: Visit, most: int) -> tuple[Listed, Listed]:
    """The resources whose supply is, and those whose plan is."""
    stale_from = visit.now - visit.settings.console.stale_supply_hours * 3600
    return (
        queries.stale_supply(visit.read_model, stale_from, most),
        queries.stale_plans(visit.read_model, visit.now - _SECONDS_FOR_A_PLAN, most),
    )

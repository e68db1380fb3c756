"""The days between leaving and arriving. They are calendar days: a carrier has its own week."""

from typing import Any

from decision_engine.ledger.orders import Terms
from decision_engine.lifecycle.view import View
from decision_engine.schema.calendar import iso
from decision_engine.schema.errors import RefusalError
from decision_engine.schema.events import TermFields


def with_transit(view: View[Any], event: TermFields, terms: Terms, old: Terms | None) -> Terms:
    """``arrive_by`` sets the last day of leaving, which is also the due date if none is given."""
    days = event.transit_days
    if days is None and old and terms.customer == old.customer:
        days = old.transit_days
    elif days is None:
        listed = view.plant.customers.get(terms.customer) if terms.customer else None
        days = listed.transit_days if listed and not listed.retired else None
        days = old.transit_days if old and days is None else days
    if event.arrive_by:
        arrive_by = view.calendar.day_of(event.arrive_by)
    elif old and old.arrive_by and (terms.due, terms.latest) == (old.due, old.latest):
        arrive_by = old.arrive_by
    else:
        return terms if days is None else terms._replace(transit_days=days)
    terms = terms._replace(transit_days=days, arrive_by=arrive_by)
    if old and (arrive_by, days, terms.due) == (old.arrive_by, old.transit_days, old.due):
        return terms._replace(latest=old.latest) if event.latest is None else terms
    latest = max(arrive_by - (days or 0), 1)
    if event.due and terms.due > latest:
        raise RefusalError(
            f"arrive_by: what leaves when it is due ({iso(terms.due)}) arrives on "
            f"{iso(terms.due + (days or 0))}, after {iso(arrive_by)}; leave out due"
        )
    if event.latest:
        latest = min(latest, view.calendar.day_of(event.latest))
    due = terms.due if event.due else max(view.workdays.on_or_before(latest), 1)
    return terms._replace(due=due, latest=latest)

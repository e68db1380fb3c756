"""An order: how it stands, why, and how it came to."""

from connector.console.pages import words
from connector.console.pages.history import history_of
from connector.console.pages.today import doubts_of
from connector.console.pages.visit import NotFoundError, Page, Visit
from connector.console.read_model.journal import Proposals, proposed_lines
from connector.figures import counted
from connector.live.application.standing import (
    cause_of,
    has_moved_on,
    promised_of,
    shipped_of,
    standing_in_words,
)
from decision_engine.lifecycle.orders.decisions import decision_fields

_MOST_SIBLINGS = 50


def show(visit: Visit) -> Page:
    lines = visit.lines([(visit.field("resource"), visit.field("name"))])
    if not lines:
        days = counted(int(visit.settings.plant.retention.closed_order_days), "day")
        raise NotFoundError(
            "The store does not have this order",
            f"Search for its number or its customer. A closed order is kept for {days}.",
        )
    resource, order, _ = lines[0]
    terms, promise = order.terms, order.promise
    decision = decision_fields(terms, promise) if terms and promise else None
    if decision:
        decision["code"] = cause_of(visit.settings.plant, resource, order)
    history = history_of(visit, resource, order)
    return {
        "resource": resource,
        "order": order,
        "decision": decision,
        "why": list(words.why(decision, terms.quantity, is_past=True))
        if decision and terms
        else [],
        "standing_now": standing_in_words(order) if decision and has_moved_on(order) else "",
        "promised": promised_of(order.open, visit.today),
        "shipped": shipped_of(order),
        "proposal": proposed_lines(Proposals(visit.store).of(resource, order), order, visit.today),
        "doubts": doubts_of(visit, resource),
        "history": history,
        "siblings": visit.lines(history.siblings[:_MOST_SIBLINGS]),
    }

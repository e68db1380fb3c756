"""``atp backlog``: the orders that lack something, and the new dates that a review gives them."""

import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from connector.errors import UnavailableError, UsageError
from connector.live.application.enquiry import Enquiry
from connector.live.application.submission import Sender
from connector.live.bus import Bus
from connector.live.operations.display import table
from connector.live.store import Store
from connector.live.store.drafts import load_committed
from connector.settings import Settings
from connector.wire import codec
from connector.wire.refusals import REFUSED
from decision_engine import ledger
from decision_engine.ledger.orders import Order
from decision_engine.lifecycle.orders.decisions import deliveries
from decision_engine.models import rules_of
from decision_engine.schema.answers import Answer
from decision_engine.schema.calendar import iso
from decision_engine.schema.errors import RefusalError

_COLUMNS = {
    "resource": "Resource",
    "order": "Order",
    "customer": "Customer",
    "due": "Due",
    "promised": "Promised",
    "short": "At risk",
    "waiting": "Waiting",
    "proposal": "Proposal",
}
_CHANGE_COLUMNS = {"resource": "Resource", "order": "Order", "previous": "Was", "lines": "Is"}


def reviewable(settings: Settings, names: Sequence[str], *, are_named: bool) -> list[str]:
    models = {name: settings.plant.settings_of(name).model for name in names}
    others = [name for name in names if rules_of(models[name]).repromising is None]
    if others and are_named:
        raise UsageError(
            f"--resource: {others[0]!r} has the {models[others[0]]} model, and only stock, "
            "capacity and products are promised again"
        )
    return [name for name in names if name not in others]


def _now(settings: Settings, store: Store, resource: str) -> float:
    """A clock that follows events must not be moved by looking."""
    clock = load_committed(settings.plant, store, resource).state.position.now
    return max(clock, time.time()) if settings.plant.calendar.clock == "wall" else clock


def backlog_of(settings: Settings, store: Store, resource: str) -> list[dict[str, Any]]:
    """Each order that is at risk, late or waiting. Nothing is written."""
    enquiry = Enquiry(settings.plant, store, _now(settings, store, resource))
    try:
        answers, results = enquiry.ask(resource, {"type": "backlog.reviewed"})
    except RefusalError as error:
        raise UsageError(str(error)) from None
    result, own = results[resource], (each for each in answers if each["resource"] == resource)
    proposed = {each["order"]: each for each in own if "previous" in each}
    orders = enquiry.load(resource)[1].open_book().orders | result.orders
    now = result.state.position.now
    live = sorted((each for each in orders.values() if each.expires > now), key=lambda o: o.arrived)
    return [row for order in live if (row := _row(resource, order, proposed.get(order.name)))]


def _row(resource: str, order: Order, proposal: Answer | None) -> dict[str, Any] | None:
    terms = order.terms
    if terms is None or not order.is_pending() or order.peg:
        return None
    is_late = order.open and order.open[-1][0] > terms.due
    if not (is_late or order.short or order.waiting() or proposal):
        return None
    return {
        "resource": resource,
        "order": order.name,
        "customer": terms.customer,
        "due": iso(terms.due),
        "promised": deliveries(ledger.merged(order.shipped + order.open)),
        "short": order.short,
        "waiting": order.waiting(),
        "proposal": proposal["lines"] if proposal else None,
    }


def requests(settings: Settings, store: Store, names: Sequence[str]) -> list[bytes]:
    review = {"type": "backlog.reviewed", "apply": True, "summary": True}
    times = {name: settings.plant.calendar.local(_now(settings, store, name)) for name in names}
    return [codec.encode({**review, "time": times[n].isoformat(), "resource": n}) for n in names]


def apply(settings: Settings, bus: Bus, bodies: list[bytes], wait: float) -> Iterator[Answer]:
    """Each ``promise.changed`` and each refusal, until every review has ended."""
    sender = Sender(settings, bus)
    for answer in map(codec.decode, sender.send(bodies, wait)):
        if answer["type"] in ("promise.changed", REFUSED):
            yield answer
    if sender.unanswered:
        why = f"{len(sender.unanswered)} of the reviews have not ended, and are still to be applied"
        raise UnavailableError("atp serve", settings.bus.url, why)


def _dates(lines: Sequence[Mapping[str, Any]] | None) -> str | None:
    if lines is None:
        return None
    return ", ".join(f"{line['quantity']} on {line['date']}" for line in lines) or "nothing"


def backlog_lines(rows: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    dated = ({key: _dates(row[key]) for key in ("promised", "proposal")} for row in rows)
    return table(_COLUMNS, [{**row, **dates} for row, dates in zip(rows, dated, strict=True)])


def change_lines(changes: Sequence[Answer]) -> Iterator[str]:
    rows = [each | {key: _dates(each[key]) for key in ("previous", "lines")} for each in changes]
    return table(_CHANGE_COLUMNS, rows)

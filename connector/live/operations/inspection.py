"""``atp status`` and ``atp explain``: what the store says about resources and orders."""

import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from connector.errors import UsageError
from connector.live.application.standing import (
    free_on,
    has_moved_on,
    lines_of_basket,
    promised_of,
    safety_stock_of,
    shipped_of,
    standing_in_words,
    standing_of,
)
from connector.live.store import Store, formats
from connector.live.store.drafts import load_committed
from connector.wire import codec
from decision_engine import ledger
from decision_engine.catalogue import Plant
from decision_engine.ledger import Lines
from decision_engine.ledger.state import Doubt
from decision_engine.lifecycle.orders.decisions import decision_fields
from decision_engine.lifecycle.orders.reasons import with_code
from decision_engine.lifecycle.supply.recovery import awaits_supply
from decision_engine.models import rules_of
from decision_engine.replanning import plan_due
from decision_engine.schema.calendar import iso
from decision_engine.schema.values import ZERO

_ADVICE_TOTALS = ("orders", "different", "units_fewer", "units_more", "margin_fewer", "margin_more")


def chosen_resources(plant: Plant, store: Store, wanted: Sequence[str]) -> list[str]:
    known = sorted(filter(plant.knows, store.resources()))
    if unknown := sorted(set(wanted) - set(known)):
        raise UsageError(f"--resource: {unknown[0]!r} is not in both the store and the settings")
    return sorted(set(wanted)) or known


def status_of(plant: Plant, store: Store, resource: str) -> dict[str, Any]:
    state = load_committed(plant, store, resource).state
    settings, calendar = plant.settings_in(state), plant.calendar
    position, plan = state.position, state.plan
    today = position.today
    if calendar.clock == "wall":
        today = max(today, calendar.day_at(time.time()))
    free = free_on(plant, state, today)
    stored = map(formats.decode_order, store.open_orders(resource))
    pending = [order for order in stored if order.expires > position.now]
    orders = [order for order in pending if order.open]
    own = (line for order in orders if not order.peg for line in order.open)
    promised = promised_of(own, today, (line for x in orders if x.peg for line in x.open))
    snapshot, has_supply = position.snapshot, resource not in plant.products
    return {
        "resource": resource,
        "model": settings.model,
        "policy": settings.policy,
        "free_today": ledger.total(lot for lot in free if lot[0] <= today) if has_supply else None,
        "free": ledger.total(free) if has_supply else None,
        "safety_stock": safety_stock_of(plant, state),
        "uncommitted": _dated(position.uncommitted),
        "supply_updated": calendar.local(snapshot.time).isoformat() if snapshot else None,
        "awaits_supply": awaits_supply(position, rules_of(settings.model).supply),
        "in_doubt": position.doubt is not None,
        "doubt": _doubt(plant, position.doubt) if position.doubt else None,
        "open_orders": len(orders),
        "promised": promised.total,
        "overdue": promised.overdue,
        "for_products": promised.for_products,
        "at_risk": sum((order.short for order in orders), ZERO),
        "waiting": sum((order.waiting() for order in pending), ZERO),
        "held": ledger.total(position.held.lines if position.held else ()),
        "seq": position.seq,
        "plan": plan.version if plan else None,
        "plan_age_days": today - plan.basis.start.toordinal() if plan else None,
        "plan_due": plan_due(plant, state._replace(position=position._replace(today=today))),
        "mode": settings.mode,
        "advice": position.model_state.get("advice"),
    }


def _doubt(plant: Plant, doubt: Doubt) -> dict[str, Any]:
    since = plant.calendar.local(doubt.since).isoformat() if doubt.since else None
    return doubt._asdict() | {"since": since, "event": doubt.event or None}


def advice_total(statuses: Sequence[Mapping[str, Any]]) -> dict[str, Any] | None:
    """The differences between answers and advice. None if no resource advises, or ever has."""
    books = [
        each["advice"] or {} for each in statuses if each["advice"] or each["mode"] == "advise"
    ]
    totals = {key: round(sum(book.get(key, 0) for book in books), 9) for key in _ADVICE_TOTALS}
    return totals if books else None


def histories_of(store: Store, order: str, resources: Sequence[str]) -> Iterator[dict[str, Any]]:
    """Of each order of that name, and of each line of a basket of that name."""
    yield from _histories(store, order, resources)
    for resource, line in lines_of_basket(store, order, resources):
        yield from _histories(store, line, [resource]) if line != order else ()


def _histories(store: Store, order: str, resources: Sequence[str]) -> Iterator[dict[str, Any]]:
    bodies = store.orders([(resource, order) for resource in resources])
    for resource, body in zip(resources, bodies, strict=True):
        if body is None:
            continue
        found = formats.decode_order(body)
        entries = store.entries(found.events)
        yield {
            "order": order,
            "resource": resource,
            "customer": found.terms.customer if found.terms else None,
            "standing": standing_of(found),
            "now": standing_in_words(found) if found.promise and has_moved_on(found) else None,
            "open": _dated(found.open),
            "shipped": shipped_of(found),
            "cancelled": found.cancelled if found.terms else None,
            "short": found.short,
            "waiting": found.waiting(),
            "held": _dated(found.hold.lines if found.hold else ()),
            "decision": {
                "lines": _dated(found.promise.lines),
                "policy": found.promise.policy,
                "plan": found.promise.plan,
                "code": with_code(found.terms, found.promise).code,
                "reason": found.promise.reason,
                "explain": found.promise.explain,
                "takes": list(found.promise.takes),
                "advice": decision_fields(found.terms, found.promise).get("advice"),
            }
            if found.terms and found.promise
            else None,
            "events": [_exchange(entries[key], order) for key in found.events if key in entries],
        }


def _exchange(raw: bytes, order: str) -> dict[str, Any]:
    entry = formats.decode_entry(raw)
    answers = (codec.decode(body) for _, body in entry.answer_bodies())
    about_it = [each for each in answers if order in (each.get("order"), *each.get("orders", ()))]
    event = codec.read_fields(entry.body)
    if event["type"].startswith("basket."):
        event["lines"] = [line for line in event["lines"] if str(line.get("order")) == order]
    return {"event": event, "answers": about_it}


def _dated(lines: Lines) -> list[dict[str, Any]]:
    return [{"date": iso(day), "quantity": quantity} for day, quantity in lines]

"""``atp act``: finding the orders that a planner names, and a preview in words."""

import time
from collections.abc import Iterator, Sequence
from typing import Any

from connector import figures
from connector.errors import UsageError
from connector.live.application.actions.preview import Effect, Preview
from connector.live.operations.display import table
from connector.live.store import Store
from connector.live.store.drafts import Draft, load_committed
from connector.terminal import printable
from connector.wire import codec
from decision_engine.catalogue import Plant
from decision_engine.ledger import Lines
from decision_engine.lifecycle.orders.decisions import deliveries
from decision_engine.schema.calendar import Instant, iso
from decision_engine.schema.errors import echo

_COLUMNS = {
    "resource": "Resource",
    "order": "Order",
    "customer": "Customer",
    "effect": "Effect",
    "before": "Now",
    "after": "Afterwards",
    "margin": "Margin",
}


def now_in(plant: Plant, store: Store, resources: Sequence[str]) -> Instant:
    """A clock that follows events must not be moved by a planner."""
    if plant.calendar.clock == "wall":
        return time.time()
    states = (load_committed(plant, store, name).state for name in resources)
    return max((each.position.now for each in states), default=0.0)


def located(store: Store, resources: Sequence[str], order: str) -> tuple[str, str]:
    keys = [(name, order) for name in resources]
    found = [key for key, body in zip(keys, store.orders(keys), strict=True) if body]
    if not found:
        raise UsageError(f"the store has no order {echo(order)}")
    if len(found) > 1:
        raise UsageError(f"--resource: is required, since {len(found)} have an order {echo(order)}")
    return found[0]


def at_risk(plant: Plant, store: Store, resources: Sequence[str]) -> Iterator[tuple[str, str]]:
    for name in resources:
        if (draft := Draft(store, load_committed(plant, store, name))).state.position.at_risk:
            orders = draft.open_book().orders.values()
            yield from ((name, x.name) for x in orders if x.short and not (x.peg or x.is_fixed))


def as_json(preview: Preview) -> dict[str, Any]:
    return {
        "events": preview.events,
        "effects": [
            _named(each)
            | {"before": deliveries(each.before), "after": deliveries(each.after)}
            | {"was_short": each.was_short, "short": each.short, "fixed": each.fixed}
            for each in preview.effects
        ],
        "settings": [{"key": key, "before": x, "after": y} for key, x, y in preview.settings],
        "margin": preview.margin,
        "margin_at_risk": preview.margin_at_risk,
        "expected_loss": preview.expected_loss,
    }


def _named(effect: Effect) -> dict[str, Any]:
    names = {"resource": effect.resource, "order": effect.order, "customer": effect.customer}
    return names | {"effect": effect.verdict, "margin": effect.margin}


def lines_of(preview: Preview) -> Iterator[str]:
    for key, *values in preview.settings:
        old, new = ("nothing" if x is None else codec.encode(x).decode() for x in values)
        yield printable(f"{key}: {old} becomes {new}")
    if not preview.effects:
        return
    if preview.settings:
        yield "Promises stand. Recent orders, each as if it came again now:"
    yield from table(_COLUMNS, list(map(_row, preview.effects)))
    yield f"Margin confirmed: {figures.money(preview.margin, '+')}"
    if preview.margin_at_risk:
        yield f"Margin at risk: {figures.money(preview.margin_at_risk, '+')}"
    if preview.expected_loss is not None:
        yield f"The policy expects to lose {figures.money(preview.expected_loss)} by this."


def _row(effect: Effect) -> dict[str, Any]:
    fixing = {None: "", True: ", fixed", False: ", not fixed"}[effect.fixed]
    return _named(effect) | {
        "effect": effect.verdict + fixing,
        "before": _side(effect.before, effect.was_short),
        "after": _side(effect.after, effect.short),
        "margin": figures.money(effect.margin, "+"),
    }


def _side(lines: Lines, short: object) -> str:
    dates = ", ".join(f"{size:f} on {iso(day)}" for day, size in lines) or "nothing"
    return f"{dates} ({short} at risk)" if short else dates

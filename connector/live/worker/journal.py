"""An event as entries in the journals of the resources that it took."""

from collections.abc import Mapping

from connector.live.batch import Incoming
from connector.live.store import formats
from connector.live.store.drafts import Draft
from decision_engine.catalogue import Plant
from decision_engine.ledger.builds import Peg
from decision_engine.schema.events import BASKET_TYPES, Basket, Event
from decision_engine.step import Outcome

_MOST_PARTS_READ_AHEAD = 64


def orders_of(plant: Plant, event: Event) -> list[tuple[str, str]]:
    """The resources and orders that it will most likely read."""
    keys = _named(event)
    for resource, order in list(keys) if plant.products else ():
        if product := plant.products.get(resource):
            parts = plant.structure.makeups[resource].parts
            if len(parts) * len(product.ways) <= _MOST_PARTS_READ_AHEAD:
                names = [Peg(resource, order, way.name).key for way in product.ways]
                keys += ((part, name) for name in names for part in parts)
    return keys


def _named(event: Event) -> list[tuple[str, str]]:
    if event.type in BASKET_TYPES and isinstance(event, Basket):
        return [(line.resource, line.order) for line in event.lines if line.order]
    order = getattr(event, "order", None)
    return [(event.resource, order)] if order and event.resource else []


def journal(
    drafts: Mapping[str, Draft], incoming: Incoming, event: Event, outcome: Outcome, catalogue: int
) -> formats.Entry:
    """The event and all its answers go to its own resource. Every other gets a link to them."""
    own, results = str(event.resource), outcome.results
    if len(results) == 1 and event.type not in BASKET_TYPES:
        order = getattr(event, "order", None)
        return drafts[own].apply(
            event.id, order, incoming.body, incoming.now, results[own], None, catalogue
        )
    answered = results[own]._replace(answers=outcome.answers)
    positions = {name: drafts[name].next_position for name in (own, *results)}
    named: dict[str, list[str]] = {}
    for resource, name in _named(event):
        named.setdefault(resource, []).append(name)
    # Whatever can fail comes before the first draft is changed.
    links = {
        name: drafts[name].link_for(event.id, positions, results[name], named.get(name, ()))
        for name in positions
    }
    entry = drafts[own].apply(
        event.id, None, incoming.body, incoming.now, answered, links[own], catalogue
    )
    for name in list(positions)[1:]:
        silent = results[name]._replace(answers=[])
        entry_id = f"\x02{positions[name]}/{name}"  # no event id holds a control character
        drafts[name].apply(entry_id, None, b"", incoming.now, silent, links[name])
    return entry

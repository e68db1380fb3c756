"""An event that takes several resources, as entries in each one's journal."""

from collections.abc import Callable, Iterator, Mapping
from typing import Generic, TypeVar

from connector.live.service.draft import Draft
from connector.live.service.intake import Incoming
from connector.live.store import formats
from decision_engine.ledger.builds import PartOf
from decision_engine.plant import Plant
from decision_engine.together import Joint
from decision_engine.vocabulary.events import Basket, Event

_MOST_PARTS_READ_AHEAD = 64

_T = TypeVar("_T")


class OnDemand(Mapping[str, _T], Generic[_T]):
    """Has every name, and lists none."""

    def __init__(self, get: Callable[[str], _T]) -> None:
        self._get = get

    def __getitem__(self, name: str) -> _T:
        return self._get(name)

    def __iter__(self) -> Iterator[str]:
        return iter(())

    def __len__(self) -> int:
        return 0


def orders_of(plant: Plant, event: Event) -> Iterator[tuple[str, str]]:
    """The resources and orders that it will most likely read."""
    for line in event.lines if isinstance(event, Basket) else [event]:
        resource, order = line.resource, getattr(line, "order", None)
        if resource and order:
            yield resource, order
            if product := plant.products.get(resource):
                parts = plant.structure.makeups[resource].parts
                if len(parts) * len(product.ways) <= _MOST_PARTS_READ_AHEAD:
                    names = [PartOf(resource, order, way.name).name for way in product.ways]
                    yield from ((part, name) for name in names for part in parts)


def journal(
    drafts: Mapping[str, Draft], incoming: Incoming, event: Event, joint: Joint
) -> formats.Entry:
    """The event and all its answers go to its own resource. Every other gets only its share."""
    own, results = str(event.resource), joint.results
    answered = results[own]._replace(answers=joint.answers)
    if len(results) == 1 and not isinstance(event, Basket):
        order = getattr(event, "order", None)
        return drafts[own].apply(event.id, order, incoming.body, incoming.now, answered)
    positions = {name: drafts[name].next_position for name in (own, *results)}
    named: dict[str, list[str]] = {}
    for line in event.lines if isinstance(event, Basket) else [event]:
        if order := getattr(line, "order", None):
            named.setdefault(str(line.resource), []).append(order)
    # Whatever can fail comes before the first draft is changed.
    shares = {
        name: drafts[name].share_in(event.id, positions, results[name], named.get(name, ()))
        for name in positions
    }
    entry = drafts[own].apply(event.id, None, incoming.body, incoming.now, answered, shares[own])
    for name in list(positions)[1:]:
        silent = results[name]._replace(answers=[])
        entry_id = f"\x02{positions[name]}/{name}"  # no event id holds a control character
        drafts[name].apply(entry_id, None, b"", incoming.now, silent, shares[name])
    return entry

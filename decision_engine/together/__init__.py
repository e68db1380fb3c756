"""One event on several resources at once: a basket, a product, or a part that products use."""

from collections.abc import Mapping
from typing import NamedTuple

from decision_engine.ledger.records import Records, Result
from decision_engine.ledger.state import ResourceState
from decision_engine.plant import Plant
from decision_engine.step import finish
from decision_engine.together import baskets, products
from decision_engine.together.desk import Desk
from decision_engine.vocabulary.answers import Answer
from decision_engine.vocabulary.calendar import Instant
from decision_engine.vocabulary.events import BASKET_TYPES, Basket, Event


class Joint(NamedTuple):
    """The answers, and the result of each resource that was read. Keep all of them, or none."""

    answers: list[Answer]
    results: dict[str, Result]


def is_joint(plant: Plant, event: Event) -> bool:
    """If not, ``step`` gives the same answers, and sooner."""
    return event.type in BASKET_TYPES or event.resource in plant.structure.networks


def step_together(
    plant: Plant,
    states: Mapping[str, ResourceState],
    records: Mapping[str, Records],
    event: Event,
    now: Instant | None = None,
    *,
    in_slices: bool = False,
) -> Joint:
    """As ``step``, for any event, on all the resources that it reaches.

    A resource that is not in ``states`` is new. ``records`` must give one for any name, as
    ``defaultdict(MemoryRecords)`` does.
    """
    if event.resource is None:
        return Joint([], {})
    if isinstance(event, Basket):
        baskets.check_lines(plant, event)
    desk = Desk(plant, states, records, event, now)
    if event.type == "basket.arrived":
        baskets.arrive(desk, event)
    elif event.type == "basket.requested":
        baskets.quote(desk, event)
    else:
        desk.handle(event)
    desk.open_all_read()
    _finish(desk, in_slices)
    if plant.products:
        products.carry_up(desk)
        if products.review(desk):
            _finish(desk, in_slices)
            products.carry_up(desk)
        products.propose(desk)
    desk.gather()
    answers = [answer for each in desk.answers if (answer := products.for_the_erp(each))]
    for number, answer in enumerate(answers, 1):
        if answer["type"] != "plan.published":
            answer["id"] = f"{event.id}#{number}"
    return Joint(answers, {turn.resource: turn.result() for turn in desk.turns()})


def _finish(desk: Desk, in_slices: bool) -> None:
    desk.gather()
    for rules, turn in list(desk.opened.values()):
        finish(rules, turn, desk.event, in_slices)
    desk.gather()

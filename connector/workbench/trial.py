"""Trying a policy on a list of events, and gathering each resource's run for scoring."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any

from connector.live.offline.simulation import Simulation
from decision_engine import ledger
from decision_engine.ledger import Lines
from decision_engine.plant import Plant
from decision_engine.vocabulary.answers import Answer
from decision_engine.vocabulary.calendar import Day
from decision_engine.vocabulary.errors import RefusalError
from decision_engine.vocabulary.events import AtpUpdated, Event, OrderArrived
from planners.run import Decided, Run


def replaced(plant: Plant, **changes: Any) -> Plant:
    """Unlike ``model_copy``, this leaves the cached fingerprints behind."""
    fields = {name: getattr(plant, name) for name in Plant.model_fields}
    return Plant.model_construct(**fields | changes)


def with_policy(plant: Plant, policy: str) -> Plant:
    """The same plant with every resource under one policy."""
    update = {"policy": policy}
    resources = {name: each.model_copy(update=update) for name, each in plant.resources.items()}
    defaults = plant.defaults and plant.defaults.model_copy(update=update)
    return replaced(plant, resources=resources, defaults=defaults)


def _stop(_event: Event, refusal: RefusalError) -> None:
    raise refusal


def run_trial(
    plant: Plant,
    events: Iterable[Event],
    on_refusal: Callable[[Event, RefusalError], None] = _stop,
    on_answers: Callable[[list[Answer]], None] | None = None,
) -> dict[str, Run[Any]]:
    """A resource's supply is that of its first ``atp.updated``, which also starts its run."""
    simulation, calendar = Simulation(plant), plant.calendar
    supplies: dict[str, tuple[Day, Lines]] = {}
    orders: dict[str, list[Decided]] = defaultdict(list)
    notices: dict[str, list[Answer]] = defaultdict(list)
    first_day = last_day = 0
    for event in events:
        try:
            answers = simulation.feed(event)
        except RefusalError as refusal:
            on_refusal(event, refusal)
            continue
        if on_answers:
            on_answers(answers)
        for answer in answers:
            if answer["type"] not in ("order.decided", "plan.published"):
                notices[answer["resource"]].append(answer)
        day = calendar.day_of(event.time)
        first_day, last_day = first_day or day, max(last_day, day)
        if isinstance(event, AtpUpdated) and event.resource not in supplies:
            lines = ((calendar.day_of(line.date), line.quantity) for line in event.supply)
            supplies[event.resource] = (day, ledger.merged(lines))
        if isinstance(event, OrderArrived):
            order = simulation.records[event.resource].order(event.order)
            if order and order.terms and order.promise:
                orders[event.resource].append(Decided(order.name, day, order.terms, order.promise))
    runs = {}
    for name in sorted(simulation.states):
        start, supply = supplies.get(name, (first_day, ()))
        decided = [order for order in orders[name] if order.day >= start]
        settings = plant.settings_of(name)
        runs[name] = Run(settings, calendar, start, last_day, supply, decided, notices[name])
    return runs

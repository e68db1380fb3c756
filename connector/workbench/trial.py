"""Trying a policy on a list of events, and gathering each resource's run for scoring."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Any

from connector.offline.simulation import Simulation
from connector.workbench.models.network.recipes import recipes_of, with_units_judged
from decision_engine import ledger
from decision_engine.catalogue import Plant
from decision_engine.ledger import Lines
from decision_engine.models.lots.settings import LOT_FOR_LOT
from decision_engine.models.stock.settings import FIRST_COME_BACKORDER
from decision_engine.schema.answers import Answer
from decision_engine.schema.calendar import Day
from decision_engine.schema.errors import RefusalError
from decision_engine.schema.events import AtpUpdated, BasketArrived, Event, OrderArrived
from decision_engine.schema.settings import FIRST_COME, ResourceSettings
from planners.registry import policies_of
from planners.run import Decided, Run


def replaced(plant: Plant, **changes: Any) -> Plant:
    """Unlike ``model_copy``, this leaves the cached fingerprints behind."""
    fields = {name: getattr(plant, name) for name in Plant.model_fields}
    return Plant.model_construct(**fields | changes)


def with_policy(plant: Plant, policy: str) -> Plant:
    """The same plant with every resource under one policy.

    Capacity has no backorders, and first come, first served makes a lot for each period's orders.
    """

    def under(settings: ResourceSettings) -> ResourceSettings:
        own, name = policies_of(settings.model), policy
        if name in (FIRST_COME, FIRST_COME_BACKORDER) and name not in own:
            name = LOT_FOR_LOT if LOT_FOR_LOT in own else FIRST_COME
        return settings.model_copy(update={"policy": name})

    return replaced(
        plant,
        resources={name: under(each) for name, each in plant.resources.items()},
        products={name: under(each) for name, each in plant.products.items()},
        defaults=plant.defaults and under(plant.defaults),
    )


def _stop(_event: Event, refusal: RefusalError) -> None:
    raise refusal


def run_trial(
    plant: Plant,
    events: Iterable[Event],
    on_refusal: Callable[[Event, RefusalError], None] = _stop,
    on_answers: Callable[[list[Answer]], None] | None = None,
    loop: Callable[[Plant], Simulation] = Simulation,
) -> dict[str, Run[Any]]:
    """A resource's supply is that of its first ``atp.updated``, which also starts its run."""
    simulation, calendar = loop(plant), plant.calendar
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
        if type(event) is AtpUpdated and event.resource not in supplies:
            lines = ((calendar.day_of(line.date), line.quantity) for line in event.supply)
            supplies[event.resource] = (day, ledger.merged(lines))
        for line in event.lines if type(event) is BasketArrived else [event]:
            if type(line) is OrderArrived:
                order = simulation.records[line.resource].order(line.order)
                if order and order.terms and order.promise:
                    decided = Decided(order.name, day, order.terms, order.promise)
                    orders[line.resource].append(decided)
    drawn = _drawn(each for name in plant.products for each in orders[name])
    runs = {}
    for name in sorted(simulation.states):
        start, supply = supplies.get(name, (first_day, ()))
        scored = [order for order in orders[name] if order.day >= start]
        settings = plant.settings_of(name)
        if name in plant.products:
            recipes = recipes_of(plant, name)
            scored = [with_units_judged(each, recipes, settings.step) for each in scored]
            settings = _at_its_mean_cost(settings, scored)
        runs[name] = Run(
            settings,
            calendar,
            start,
            last_day,
            supply,
            scored,
            notices[name],
            drawn=drawn.get(name, ()),
        )
    return runs


def _drawn(orders: Iterable[Decided]) -> dict[str, Lines]:
    lines = defaultdict(list)
    for need in (n for order in orders for build in order.promise.builds for n in build.needs):
        lines[need.resource].append((need.day, need.quantity))
    return {name: ledger.merged(each) for name, each in lines.items()}


def _at_its_mean_cost(product: ResourceSettings, orders: list[Decided]) -> ResourceSettings:
    """The report's margins by class take one cost a unit; the profit has each order's own."""
    served = [order for order in orders if order.promise.lines]
    units = sum(order.confirmed for order in served)
    revenue = sum(order.confirmed * order.terms.unit_price for order in served)
    margin = Decimal(sum(order.promise.explain["margin"] for order in served))
    return product.model_copy(update={"unit_cost": round((revenue - margin) / (units or 1), 4)})

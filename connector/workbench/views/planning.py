"""Solving each resource once, from events or from the store, and changing nothing."""

import time
from collections.abc import Iterable, Sequence
from contextlib import closing
from itertools import islice
from typing import NamedTuple

from connector.errors import UnavailableError, UsageError
from connector.live.planner.solves import history_in
from connector.live.store import NoStoreError, Store, open_existing_store
from connector.live.store.catalogue import in_force
from connector.live.store.drafts import Draft, load_committed
from connector.live.store.sqlite import THROW_AWAY, SqliteStore
from connector.live.worker.clock import EventClock, tick
from connector.live.worker.intake import Intake
from connector.live.worker.processor import Processor
from connector.logs import get_logger
from connector.settings import Settings
from connector.settings.sections import SQLITE
from connector.wire import codec
from connector.wire.refusals import REFUSED
from decision_engine.catalogue import Plant
from decision_engine.ledger.state import ResourceState
from decision_engine.models import rules_of
from decision_engine.models.product.structure import Network
from decision_engine.schema.calendar import Day, iso
from decision_engine.schema.errors import RefusalError
from decision_engine.schema.events import PlanPublished, parse_event
from decision_engine.step import step
from planners.problem import PlanningError
from planners.solving import solve, solve_together

_BATCH = 500
_GIVE_SUPPLY = "give --supply FILE or --events FILE."


class Planned(NamedTuple):
    resource: str
    plan: PlanPublished | None = None
    missing: Sequence[str] = ()
    error: str = ""


def plan_once(
    settings: Settings, names: Sequence[str], bodies: Iterable[bytes] | None, day: Day | None
) -> tuple[Plant, list[Planned]]:
    """The catalogue in force, and plans as of ``day``: by default, the last event's or today."""
    from_store = _existing_store(settings) if bodies is None else None
    with closing(from_store or SqliteStore(THROW_AWAY)) as store:
        _load(settings, store, bodies or ())
        settings, seen = in_force(settings, store), store.resources()
        for name in names:
            try:
                settings.plant.settings_of(name)
            except RefusalError as error:
                raise UsageError(str(error)) from None
        last_seen = max(seen.values(), default=0)
        if day is None:
            on_event_time = not from_store or settings.plant.calendar.clock == "events"
            day = (on_event_time and last_seen) or settings.plant.calendar.day_at(time.time())
        listed = (*settings.plant.resources, *settings.plant.structure.networks)
        names = names or sorted({*listed, *filter(settings.plant.knows, seen)})
        if not names:
            raise UsageError(
                "there is nothing to plan; name a resource, list one under [resources] in the "
                "settings, or give --events or --supply"
            )
        planned: dict[str, Planned] = {}
        for name in names:
            if name in planned:
                continue
            if network := settings.plant.structure.networks.get(name):
                planned |= _plan_together(settings, store, network, day)
            else:
                planned[name] = _plan(settings, store, name, day)
        return settings.plant, [planned[name] for name in dict.fromkeys(names)]


def _existing_store(settings: Settings) -> Store | None:
    try:
        return open_existing_store(settings)
    except NoStoreError:
        return None
    except UnavailableError as error:
        if settings.store.url.startswith(SQLITE):
            raise
        get_logger().warning("planning without the store", reason=str(error))
        return None


def _load(settings: Settings, store: Store, bodies: Iterable[bytes]) -> None:
    log, processor = get_logger(), Processor(settings.plant, store)
    incoming = map(Intake(settings.plant, EventClock(settings.plant.calendar)).read, bodies)
    while batch := list(islice(incoming, _BATCH)):
        for handled in processor.process(batch).handled:
            for answer in handled.answers:
                if answer["type"] == REFUSED:
                    log.warning(REFUSED, event_id=answer.get("in_reply_to"), why=answer["reason"])


def _plan(settings: Settings, store: Store, resource: str, day: Day) -> Planned:
    try:
        state = _state_on(settings, store, resource, day)
        plan = solve(settings.plant, state, history_in(store, resource))
    except (PlanningError, RefusalError) as error:
        return Planned(resource, error=str(error))
    return Planned(resource, plan, _missing(settings, state, plan))


def _plan_together(
    settings: Settings, store: Store, network: Network, day: Day
) -> dict[str, Planned]:
    names = (*network.parts, *network.products)
    try:
        states = {name: _state_on(settings, store, name, day) for name in names}
        members = {name: (state, history_in(store, name)) for name, state in states.items()}
        outcomes = solve_together(settings.plant, network, members)
    except (PlanningError, RefusalError) as error:
        return {name: Planned(name, error=str(error)) for name in names}
    unknown = {name for name in network.parts if states[name].position.snapshot is None}
    planned = {}
    for name, state in states.items():
        if isinstance(plan := outcomes.get(name), PlanningError):
            planned[name] = Planned(name, error=str(plan))
            continue
        missing = _missing(settings, state, plan)
        if (makeup := settings.plant.structure.makeups.get(name)) and (
            lacking := makeup.parts.keys() & unknown
        ):
            missing.append(f"No supply is known of {', '.join(sorted(lacking))}: {_GIVE_SUPPLY}")
        planned[name] = Planned(name, plan, missing)
    return planned


def _state_on(settings: Settings, store: Store, resource: str, day: Day) -> ResourceState:
    draft = Draft(store, load_committed(settings.plant, store, resource))
    if day < (reached := draft.state.position.today):
        raise UsageError(f"--date: must not be before {iso(reached)}, which {resource} has reached")
    midnight = parse_event(codec.decode(tick(settings.plant.calendar, resource, day)))
    return step(settings.plant, draft.state, draft, midnight).state


def _missing(settings: Settings, state: ResourceState, plan: PlanPublished | None) -> list[str]:
    position, missing = state.position, []
    if rules_of(position.model).supply.is_limited:
        if position.snapshot is None:
            missing.append(f"No supply is known: {_GIVE_SUPPLY}")
        elif not position.uncommitted:
            missing.append(f"No supply is left on {iso(position.today)}; --date picks the day.")
    if plan is None and not missing:
        model = settings.plant.settings_of(state.resource).model
        page = "network" if state.resource in settings.plant.structure.networks else model
        missing.append(
            "No demand is forecast: describe it under the resource's classes in the settings, "
            f"as docs/models/{page}.md shows."
        )
    return missing

"""Solving each resource once, from events or from the store, and changing nothing."""

import time
from collections.abc import Iterable, Sequence
from contextlib import closing
from itertools import islice
from typing import NamedTuple

from connector.errors import UnavailableError, UsageError
from connector.live.service.clock import EventClock, configured, tick
from connector.live.service.draft import Draft, load_committed
from connector.live.service.intake import Intake
from connector.live.service.processor import Processor
from connector.live.store import NoStoreError, Store, formats, open_existing_store
from connector.live.store.sqlite import THROW_AWAY, SqliteStore
from connector.logs import get_logger
from connector.settings import Settings
from connector.settings.sections import SQLITE
from connector.wire import codec
from connector.wire.refusals import REFUSED
from decision_engine.ledger import Supply
from decision_engine.ledger.orders import Order
from decision_engine.ledger.state import ResourceState
from decision_engine.models import rules_of
from decision_engine.step import step
from decision_engine.vocabulary.calendar import Day, Instant, iso
from decision_engine.vocabulary.errors import RefusalError
from decision_engine.vocabulary.events import PlanPublished, parse_event
from planners.problem import PlanningError
from planners.solving import solve

_BATCH = 500


class Planned(NamedTuple):
    resource: str
    plan: PlanPublished | None = None
    missing: Sequence[str] = ()
    error: str = ""


def plan_once(
    settings: Settings, names: Sequence[str], bodies: Iterable[bytes] | None, day: Day | None
) -> list[Planned]:
    """Plans as of ``day``; by default, as of the last event's day, or else today."""
    for name in names:
        try:
            settings.settings_of(name)
        except RefusalError as error:
            raise UsageError(str(error)) from None
    from_store = _existing_store(settings) if bodies is None else None
    with closing(from_store or SqliteStore(THROW_AWAY)) as store:
        _load(settings, store, bodies or ())
        seen = store.resources()
        last_seen = max(seen.values(), default=0)
        if day is None:
            on_event_time = not from_store or settings.calendar.clock == "events"
            day = (on_event_time and last_seen) or settings.calendar.day_at(time.time())
        names = names or sorted({*settings.resources, *configured(settings, seen)})
        if not names:
            raise UsageError(
                "there is nothing to plan; name a resource, list one under [resources] in the "
                "settings, or give --events or --supply"
            )
        return [_plan(settings, store, name, day) for name in dict.fromkeys(names)]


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
    log, processor = get_logger(), Processor(settings, store)
    incoming = map(Intake(settings, EventClock(settings.calendar)).read, bodies)
    while batch := list(islice(incoming, _BATCH)):
        for handled in processor.process(batch).handled:
            for answer in handled.answers:
                if answer["type"] == REFUSED:
                    log.warning(REFUSED, event_id=answer.get("in_reply_to"), why=answer["reason"])


def _plan(settings: Settings, store: Store, resource: str, day: Day) -> Planned:
    def history(since: Instant, limit: int) -> list[Order]:
        return list(map(formats.decode_order, store.recent_orders(resource, since, limit)))

    try:
        state = _state_on(settings, store, resource, day)
        plan = solve(settings, state, history)
    except (PlanningError, RefusalError) as error:
        return Planned(resource, error=str(error))
    return Planned(resource, plan, _missing(settings, state, plan))


def _state_on(settings: Settings, store: Store, resource: str, day: Day) -> ResourceState:
    draft = Draft(store, load_committed(settings, store, resource))
    if day < (reached := draft.state.position.today):
        raise UsageError(f"--date: must not be before {iso(reached)}, which {resource} has reached")
    midnight = parse_event(codec.decode(tick(settings.calendar, resource, day)))
    return step(settings, draft.state, draft, midnight).state


def _missing(settings: Settings, state: ResourceState, plan: PlanPublished | None) -> list[str]:
    position, missing = state.position, []
    if rules_of(position.model).supply is not Supply.UNLIMITED:
        if position.picture is None:
            missing.append("No supply is known: give --supply FILE or --events FILE.")
        elif not position.uncommitted:
            missing.append(f"No supply is left on {iso(position.today)}; --date picks the day.")
    if plan is None and not missing:
        model = settings.settings_of(state.resource).model
        missing.append(
            "No demand is forecast: describe it under the resource's classes in the settings, "
            f"as docs/models/{model}.md shows."
        )
    return missing

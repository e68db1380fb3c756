"""One solve, with the failures that must not spread beyond its resource or network."""

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import NamedTuple

from structlog.typing import FilteringBoundLogger

from connector.errors import UnavailableError
from connector.live.store import Store, formats
from connector.live.store.drafts import load_committed
from connector.wire import codec
from decision_engine.catalogue import Plant
from decision_engine.ledger.orders import Order
from decision_engine.ledger.state import ResourceState
from decision_engine.models.product.structure import Network
from decision_engine.schema.calendar import Instant
from decision_engine.schema.events import PlanPublished
from planners.fitting.suppliers import Suppliers
from planners.problem import History, PlanningError
from planners.solving import solve, solve_together


class SolveFailedError(Exception):
    """The resource keeps its old plan. The cause has been logged."""


class NetworkPlans(NamedTuple):
    messages: dict[str, bytes]
    failed: set[str]  # these keep their old plans


def solve_to_message(
    plant: Plant,
    store: Store,
    state: ResourceState,
    why: str,
    log: FilteringBoundLogger,
    suppliers: Suppliers | None = None,
) -> bytes | None:
    """The resource's next plan, or None while it has no forecast."""
    started = time.perf_counter()
    with _contained(state.resource, log):
        plan = solve(plant, state, history_in(store, state.resource), None, suppliers)
        if plan is None:
            log.debug("no forecast to plan from", resource=state.resource)
            return None
        body = _encoded(plan)
    seconds = round(time.perf_counter() - started, 4)
    log.info("plan.solved", resource=state.resource, plan=plan.plan, why=why, seconds=seconds)
    return body


def load_network(plant: Plant, store: Store, network: Network) -> dict[str, ResourceState]:
    names = (*network.parts, *network.products)
    states = (load_committed(plant, store, name).state for name in names)
    return {state.resource: state for state in states if plant.fits(state)}


def solve_to_messages(
    plant: Plant,
    store: Store,
    states: Mapping[str, ResourceState],
    resource: str,
    why: str,
    log: FilteringBoundLogger,
    suppliers: Suppliers | None = None,
) -> NetworkPlans:
    """The next plans of the network that ``resource`` is in. ``states`` are all its members'."""
    started, plans = time.perf_counter(), NetworkPlans({}, set(states))
    members = {name: (state, history_in(store, name)) for name, state in states.items()}
    try:
        with _contained(resource, log):
            outcomes = solve_together(plant, plant.structure.networks[resource], members, suppliers)
    except SolveFailedError:
        return plans
    for name in states:
        with suppress(SolveFailedError), _contained(name, log):
            if isinstance(outcome := outcomes.get(name), PlanningError):
                raise outcome
            if outcome:
                plans.messages[name] = _encoded(outcome)
            plans.failed.remove(name)
    if count := len(plans.messages):
        seconds = round(time.perf_counter() - started, 4)
        log.info("network.solved", resource=resource, plans=count, why=why, seconds=seconds)
    elif not plans.failed:
        log.debug("no forecast to plan from", resource=resource)
    return plans


def history_in(store: Store, resource: str) -> History:
    def history(since: Instant, limit: int) -> list[Order]:
        return list(map(formats.decode_order, store.recent_orders(resource, since, limit)))

    return history


def _encoded(plan: PlanPublished) -> bytes:
    body = codec.encode(plan.as_message())
    if len(body) > codec.MOST_BYTES:
        raise PlanningError("the plan is over 1 MiB; shorten planning.window")
    return body


@contextmanager
def _contained(resource: str, log: FilteringBoundLogger) -> Iterator[None]:
    try:
        yield
    except UnavailableError:
        raise
    except Exception as error:
        log.error(
            "solve failed; the old plan stays in force",
            resource=resource,
            reason=str(error),
            exc_info=not isinstance(error, PlanningError),
        )
        raise SolveFailedError from error

"""One solve, with the failures that must not spread beyond its resource."""

import time

from structlog.typing import FilteringBoundLogger

from connector.errors import UnavailableError
from connector.live.store import Store, formats
from connector.wire import codec
from decision_engine.ledger.orders import Order
from decision_engine.ledger.state import ResourceState
from decision_engine.plant import Plant
from decision_engine.vocabulary.calendar import Instant
from planners.problem import PlanningError
from planners.solving import solve


class SolveFailedError(Exception):
    """The resource keeps its old plan. The cause has been logged."""


def solve_to_message(
    plant: Plant, store: Store, state: ResourceState, why: str, log: FilteringBoundLogger
) -> bytes | None:
    """The resource's next plan, or None while it has no forecast."""

    def history(since: Instant, limit: int) -> list[Order]:
        return list(map(formats.decode_order, store.recent_orders(state.resource, since, limit)))

    started = time.perf_counter()
    try:
        plan = solve(plant, state, history)
        if plan is None:
            log.debug("no forecast to plan from", resource=state.resource)
            return None
        body = codec.encode(plan.as_message())
        if len(body) > codec.MOST_BYTES:
            raise PlanningError("the plan is over 1 MiB; shorten planning.window")
    except UnavailableError:
        raise
    except Exception as error:
        log.error(
            "solve failed; the old plan stays in force",
            resource=state.resource,
            reason=str(error),
            exc_info=not isinstance(error, PlanningError),
        )
        raise SolveFailedError from error
    seconds = round(time.perf_counter() - started, 4)
    log.info("plan.solved", resource=state.resource, plan=plan.plan, why=why, seconds=seconds)
    return body

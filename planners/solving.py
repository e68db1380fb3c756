"""Solving one resource, and wrapping the result as the event that carries it."""

from datetime import date
from hashlib import blake2b

from decision_engine import ledger
from decision_engine.ledger.state import ResourceState
from decision_engine.plant import Plant
from decision_engine.vocabulary.events import PlanPublished
from decision_engine.vocabulary.plans import Basis
from planners.problem import History, Problem
from planners.registry import load_policy


def solve(
    plant: Plant, state: ResourceState, history: History = lambda _since, _limit: ()
) -> PlanPublished | None:
    """The next plan for a resource, as of its state's clock. None while it has no forecast.

    Raises ``PlanningError`` if the resource's policy cannot solve it.
    """
    settings, position = plant.settings_of(state.resource), state.position
    problem = Problem(settings, state, plant.calendar, plant.planning, history)
    solution = load_policy(settings.model, settings.policy)(problem)
    if solution is None:
        return None
    window_end = plant.calendar.first_day(problem.first_period + plant.planning.window)
    in_window = ledger.total(line for line in position.uncommitted if line[0] < window_end)
    basis = Basis(
        start=date.fromordinal(position.today),
        seq=position.seq,
        revision=position.revision,
        drift=position.drift,
        supply=max(float(in_window), 0.0),
        settings=plant.fingerprint(state.resource),
    )
    version = state.plan.version + 1 if state.plan else 1
    parameters = solution.parameters.model_dump(mode="json")
    content = repr((state.resource, position.now, basis, solution.summary, parameters))
    return PlanPublished(
        id=f"plan-{version}-{blake2b(content.encode(), digest_size=10).hexdigest()}",
        type="plan.published",
        time=plant.calendar.local(position.now),
        resource=state.resource,
        plan=version,
        policy=solution.summary.get("policy", settings.policy),  # "auto" names its choice
        model=settings.model,
        summary=solution.summary,
        basis=basis,
        parameters=parameters,
    )

"""Solving one resource or a network, and wrapping each result as the event that carries it."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import lru_cache
from hashlib import blake2b
from typing import Any, TypeAlias

from decision_engine import ledger
from decision_engine.catalogue import Plant
from decision_engine.ledger.orders import Order
from decision_engine.ledger.punctuality import as_fields
from decision_engine.ledger.state import Position, ResourceState
from decision_engine.lifecycle.orders.policies import FirstCome
from decision_engine.models.product.structure import Network
from decision_engine.schema.calendar import Instant
from decision_engine.schema.events import PlanPublished
from decision_engine.schema.plans import Basis
from planners.fitting.suppliers import Suppliers
from planners.network.planning import solve_network
from planners.problem import History, PlanningError, Problem, Solution
from planners.quota_costs import summary_of
from planners.registry import load_policy

Member: TypeAlias = tuple[ResourceState, History]
Outcome: TypeAlias = PlanPublished | PlanningError | None


def _no_history(_since: Instant, _limit: int) -> Sequence[Order]:
    return ()


def solve(
    plant: Plant,
    state: ResourceState,
    history: History = _no_history,
    others: Mapping[str, Member] | None = None,
    suppliers: Suppliers | None = None,
) -> PlanPublished | None:
    """The next plan for a resource, as of its state's clock. None while it has no forecast.

    A product or a part is planned with its network: ``others`` holds the state and history of each
    further member. A part that it lacks is taken to be ample, and a product to have no past.
    An item borrows its suppliers' record from ``others``, or from ``suppliers`` if that is given.
    Raises ``PlanningError`` if the resource's policy cannot solve it.
    """
    if suppliers is None and others:
        suppliers = Suppliers(each for each, _ in others.values())
    if network := plant.structure.networks.get(state.resource):
        members = {**(others or {}), state.resource: (state, history)}
        outcome = solve_together(plant, network, members, suppliers).get(state.resource)
        if isinstance(outcome, PlanningError):
            raise outcome
        return outcome
    problem = _problem(plant, state, history, suppliers)
    solution = _alone(problem)
    has_prices = state.plan and type(state.plan.parameters) is not FirstCome
    if solution is None and _borrowed(problem) and not has_prices:
        solution = Solution({}, FirstCome())  # it has no forecast, but its dates need the record
    return solution and _published(plant, problem, solution)


def solve_together(
    plant: Plant,
    network: Network,
    members: Mapping[str, Member],
    suppliers: Suppliers | None = None,
) -> dict[str, Outcome]:
    """Each member's next plan, the parts' first, all as of the latest clock among them.

    A member whose own policy fails gets that error; an error of the whole network is raised.
    """
    known = {name: (ResourceState(name), _no_history) for name in network.products} | {
        name: members[name] for name in (*network.products, *network.parts) if name in members
    }
    latest = max((state.position for state, _ in known.values()), key=lambda each: each.now)
    if not latest.today:
        return {}
    problems = {
        name: _problem(plant, _as_of(state, latest), history, suppliers)
        for name, (state, history) in known.items()
    }
    return {
        name: _published(plant, problems[name], each) if isinstance(each, Solution) else each
        for name, each in solve_network(plant, network, problems, _alone).items()
    }


def _as_of(state: ResourceState, latest: Position) -> ResourceState:
    """Midnight reaches the members one by one, and their plans must not start on different days."""
    today = max(latest.today, state.position.today)
    return state._replace(position=state.position._replace(now=latest.now, today=today))


def _problem(
    plant: Plant, state: ResourceState, history: History, suppliers: Suppliers | None
) -> Problem[Any]:
    """Several steps of one solve may ask for the same orders, which are read once."""
    settings = plant.settings_in(state)
    if suppliers and (record := state.position.punctuality):
        record = record._replace(borrowed=suppliers.lent_to(state)).judged()
        state = state._replace(position=state.position._replace(punctuality=record))
    return Problem(
        settings, state, plant.calendar, plant.planning, lru_cache(1)(history), plant.customers
    )


def _borrowed(problem: Problem[Any]) -> list[dict[str, Any]]:
    record = problem.state.position.punctuality
    return as_fields(record.borrowed) if record else []


def _alone(problem: Problem[Any]) -> Solution | None:
    return load_policy(problem.settings.model, problem.settings.policy)(problem)


def _published(plant: Plant, problem: Problem[Any], solution: Solution) -> PlanPublished:
    settings, state, position = problem.settings, problem.state, problem.state.position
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
    if settings.quotas:
        solution = solution._replace(summary=solution.summary | {"quotas": summary_of(problem)})
    version = state.plan.version + 1 if state.plan else 1
    parameters = solution.parameters.model_dump(mode="json")
    content = repr((state.resource, position.now, basis, solution.summary, parameters))
    borrowed = _borrowed(problem)
    content += repr(borrowed) if borrowed else ""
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
        suppliers=borrowed or None,
    )

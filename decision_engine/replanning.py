"""When a resource needs a new plan, and how one comes into force."""

from typing import Any

from pydantic import ValidationError

from decision_engine.catalogue import Plant
from decision_engine.ledger.punctuality import read_tallies
from decision_engine.ledger.state import ResourceState
from decision_engine.lifecycle.rules import Rules
from decision_engine.lifecycle.transaction import Transaction
from decision_engine.models import rules_of
from decision_engine.schema.calendar import Calendar
from decision_engine.schema.errors import RefusalError, describe, echo
from decision_engine.schema.events import PlanPublished
from decision_engine.schema.plans import Plan

_NEW_SETTINGS = "settings changed"


def plan_due(plant: Plant, state: ResourceState) -> str | None:
    """Why the resource should be solved now, or None."""
    position, plan = state.position, state.plan
    if not plant.fits(state) or plant.settings_of(state.resource).retired:
        return None
    if plan is None:
        needs_supply = rules_of(plant.settings_of(state.resource).model).supply.is_limited
        return "no plan yet" if position.snapshot or not needs_supply else None
    if position.revision != plan.basis.revision:
        return "forecast changed"
    if not fits_the_costs(plant, state):
        return "costs changed"
    if position.drift - plan.basis.drift > plant.planning.material_change * plan.basis.supply:
        return "supply changed"
    if plant.calendar.period_of(position.today) >= plan.first_period + plant.planning.frozen:
        return "frozen interval ended"
    if not plant.has_fingerprint(state.resource, plan.basis.settings):
        return _NEW_SETTINGS
    return None


def fits_the_costs(plant: Plant, state: ResourceState) -> bool:
    """Bid prices are margins over a cost, so they must not be added to another."""
    if state.plan is None:
        return True
    if state.position.plan_costs is None:  # it was adopted by commit 519ad3d or earlier
        return plant.has_fingerprint(state.resource, state.plan.basis.settings)
    settings = plant.settings_in(state)
    return state.position.plan_costs == (settings.unit_cost, settings.step, plant.calendar.period)


def situation_of(state: ResourceState) -> object:
    """Changes when a solve could transaction out differently, other than by orders being taken."""
    position = state.position
    return (state.plan and state.plan.version, position.today, position.revision, position.drift)


class PlanRequests:
    """Asks for each due plan once, so that a failed solve is not retried with every order."""

    def __init__(self) -> None:
        self._asked: dict[str, object] = {}

    def due(self, plant: Plant, state: ResourceState) -> str | None:
        why = plan_due(plant, state)
        if why is None:
            return None
        # A planner with other settings can never satisfy this one, so its plans are no news.
        situation = (
            situation_of(state._replace(plan=None) if why == _NEW_SETTINGS else state),
            state.plan and state.plan.basis.settings,
            plant.fingerprint(state.resource),
        )
        if self._asked.get(state.resource) == situation:
            return None
        self._asked[state.resource] = situation
        return why


def read_plan(plant: Plant, event: PlanPublished) -> Plan:
    return _read_plan(plant.calendar, plant.settings_of(event.resource).model, event)


def _read_plan(calendar: Calendar, model: str, event: PlanPublished) -> Plan:
    if event.model != model:
        raise RefusalError(f"model: must be {model} for this resource, not {echo(event.model)}")
    shapes = {each.model_fields["shape"].default: each for each in rules_of(model).shapes}
    shape = event.parameters.get("shape")
    if not isinstance(shape, str) or shape not in shapes:
        raise RefusalError(f"parameters.shape: must be one of {', '.join(shapes)}")
    try:
        parameters = shapes[shape].model_validate(event.parameters)
    except ValidationError as error:
        raise RefusalError(describe(error, under="parameters")) from None
    first_period = calendar.period_of(event.basis.start.toordinal())
    return Plan(event.plan, event.policy, event.basis, first_period, parameters)


def adopt(_rules: Rules[Any], txn: Transaction[Any], event: PlanPublished) -> None:
    """Two planners may solve the same version; the first to arrive stands."""
    if txn.plan is None or event.plan > txn.plan.version:
        txn.plan = _read_plan(txn.calendar, txn.settings.model, event)
        if (record := txn.punctuality) and (record.borrowed or event.suppliers):
            txn.punctuality = record._replace(borrowed=read_tallies(event.suppliers or [])).judged()
        txn.plan_costs = (txn.settings.unit_cost, txn.settings.step, txn.calendar.period)
        txn.answers.append(event.as_message())
        if isinstance(warnings := event.summary.get("warnings"), list):
            txn.warnings += map(str, warnings)

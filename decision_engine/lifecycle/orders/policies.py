"""Which policy answers an order right now: the plan's, or first come, first served."""

from typing import Any, Literal

from decision_engine.lifecycle.view import View
from decision_engine.schema.plans import Parameters
from decision_engine.schema.settings import FIRST_COME
from decision_engine.schema.values import Record

NO_PLAN = "no_plan"


class FirstCome(Parameters):
    """The plan of a first-come policy. It holds no numbers, and records the policy in force."""

    shape: Literal["first_come"] = "first_come"


class InForce(Record, frozen=True):
    name: str
    plan: int | None
    parameters: Any = None  # None for first come, first served
    row: int = 0  # periods since the plan's first
    fallback: str = ""  # for ``explain``: why this is not the policy wanted


def policy_in_force(view: View[Any]) -> InForce:
    """A plan whose parameters have ``periods`` runs out after so many."""
    wanted, plan = view.policy, view.plan
    if wanted.startswith(FIRST_COME):
        return InForce(wanted, plan.version if plan and plan.policy == wanted else None)
    if plan is None or type(plan.parameters) is FirstCome:
        return InForce(FIRST_COME, None, fallback=NO_PLAN)
    row = max(view.period - plan.first_period, 0)
    if row >= getattr(plan.parameters, "periods", row + 1):
        return InForce(FIRST_COME, None, fallback="plan_expired")
    return InForce(plan.policy, plan.version, plan.parameters, row)

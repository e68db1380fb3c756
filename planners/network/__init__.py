"""Planning products together with the parts that they share, by decomposing over the parts."""

from collections.abc import Mapping
from typing import Any, NoReturn

from planners import first_come
from planners.network.profit import profit
from planners.problem import Planner, PlanningError, Policy, Problem


def _not_alone(problem: Problem[Any]) -> NoReturn:
    raise PlanningError(f"{problem.state.resource} is a product, which is planned with its parts")


POLICIES: Mapping[str, Policy[Any]] = {
    "dp": _not_alone,
    "fcfs": first_come.solve,
    "fcfs_backorder": first_come.solve,
}
PLANNER = Planner(POLICIES, profit, hindsight=None)

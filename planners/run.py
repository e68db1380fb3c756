"""What a run earned by its model's own costs, and the most that it could have."""

from decimal import Decimal
from typing import Any

from planners.outcome import Decided, Run
from planners.problem import PlanningError
from planners.registry import planner_of

__all__ = ["Decided", "Run", "has_hindsight", "hindsight_of", "profit_of"]


def profit_of(run: Run[Any]) -> Decimal:
    return planner_of(run.settings.model).profit(run)


def has_hindsight(model: str) -> bool:
    return planner_of(model).hindsight is not None


def hindsight_of(run: Run[Any]) -> Run[Any]:
    """The same run with the promises that would have earned most, had all orders been known."""
    if (hindsight := planner_of(run.settings.model).hindsight) is None:
        raise PlanningError(f"the {run.settings.model} model has no hindsight")
    return hindsight(run)

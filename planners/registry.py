"""The one list of the models' planners."""

from collections.abc import Mapping
from typing import Any

from planners import accounts, capacity, lots, network, priced, stock
from planners.problem import Planner, PlanningError, Policy

PLANNERS: Mapping[str, Planner[Any]] = {
    "stock": stock.PLANNER,
    "capacity": capacity.PLANNER,
    "accounts": accounts.PLANNER,
    "lots": lots.PLANNER,
    "priced": priced.PLANNER,
}


def planner_of(model: str) -> Planner[Any]:
    return network.PLANNER if model == "product" else PLANNERS[model]


def policies_of(model: str) -> Mapping[str, Policy[Any]]:
    return planner_of(model).policies


def load_policy(model: str, name: str) -> Policy[Any]:
    if name not in policies_of(model):
        raise PlanningError(f"must be one of {', '.join(policies_of(model))}, not {name!r}")
    return policies_of(model)[name]

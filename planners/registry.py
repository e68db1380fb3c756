"""The policies of each model: ``planners.<model>.POLICIES`` maps a name to ``module:function``.

They are imported on first use, so that a connector can check a name without loading a solver.
"""

from collections.abc import Mapping
from importlib import import_module
from pkgutil import resolve_name

from planners.problem import PlanningError, Policy


def policies_of(model: str) -> Mapping[str, str]:
    policies: Mapping[str, str] = import_module(f"planners.{model}").POLICIES
    return policies


def check_policy(model: str, name: str) -> None:
    if name not in policies_of(model):
        raise PlanningError(f"must be one of {', '.join(policies_of(model))}, not {name!r}")


def load_policy(model: str, name: str) -> Policy:
    check_policy(model, name)
    path = policies_of(model)[name]
    is_shared = path.startswith("planners.")
    policy: Policy = resolve_name(path if is_shared else f"planners.{model}.{path}")
    return policy

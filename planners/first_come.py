"""The first-come baseline of any model whose plan says nothing more."""

from typing import Any

from decision_engine.lifecycle.orders.policies import FirstCome
from planners.problem import Problem, Solution


def solve(_problem: Problem[Any]) -> Solution:
    return Solution({}, FirstCome())

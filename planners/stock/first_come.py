"""The first-come baselines. Their plan holds no numbers; it records the policy in force."""

from decision_engine.stock.first_come import FirstCome
from decision_engine.stock.settings import StockSettings
from planners.problem import Problem, Solution


def solve(_problem: Problem[StockSettings]) -> Solution:
    return Solution({}, FirstCome())

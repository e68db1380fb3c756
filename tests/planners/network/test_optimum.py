"""The engine's expected profit under the planner's tables, against a brute-force optimum."""

import pytest

from benchmarks.network.exact import Case, Kind, earned, optimum
from benchmarks.network.small import CASES


def test_the_optimum_of_a_case_that_can_be_done_by_hand():
    kit = {"KIT": [{"uses": {"A": 1, "B": 1}}]}
    kinds = [Kind("KIT", 100, 0.5), Kind("A", 30, 0.5)]
    case = Case(2, {"A": {0: 1}, "B": {0: 1}}, {}, kit, kinds, late_cost=1000)
    # The last day is worth 65, so on the first only the kit is taken.
    assert optimum(case) == pytest.approx(0.5 * 100 + 0.5 * 65)
    assert earned(case) == pytest.approx(optimum(case))
    assert earned(case, "fcfs") == pytest.approx(65)


@pytest.mark.parametrize(
    ("name", "plans_daily"),
    [("receipts and sizes", True), ("assembled on a line", False), ("a tight line", False)],
)
def test_within_one_percent_of_the_optimum(name, plans_daily):
    assert 0.99 <= earned(CASES[name], plans_daily=plans_daily) / optimum(CASES[name]) <= 1 + 1e-9

from decimal import Decimal

import pytest

from connector.workbench.report import summary
from connector.workbench.report.page import Background, render
from tests.support.histories import COSTS, backtest, busy, order, receipt
from tests.support.plants import two_classes

WAITING = [order(0, 5)], [receipt(0, 0), receipt(1, 5)]


def test_new_keys_are_over_the_better_rule_and_the_released_ones_over_fcfs():
    findings, _ = backtest(*WAITING, "dp")
    found = summary.as_json(findings, ["dp", "hindsight"], None)
    assert found["best_first_come"] == "fcfs_backorder"
    best = found["policies"]["hindsight"]
    assert (best["gain"], best["gain_over_best"]) == (5 * (6 - 1), 0)
    assert (best["gap_closed"], best["gap_closed_over_best"]) == (1, None)
    assert "over fcfs_backorder, the better form" in summary.gain_line(findings.judged, "")


def test_plain_first_come_is_the_better_where_a_backorder_takes_a_dearer_orders_stock():
    orders = [order(0, 5), order(1, 5, 50)]
    findings, _ = backtest(orders, WAITING[1], "dp", COSTS)
    assert findings.judged.question.baseline == "fcfs"


def test_a_loss_is_said_plainly_though_the_policy_beats_fcfs():
    # The forecast's key customers never come, so what is kept for them is wasted.
    orders = [order(0, 40, 20), order(1, 400, 100, resource="B"), order(9, 1, 20)]
    supply = [receipt(0, 41), receipt(1, 0, "B"), receipt(2, 400, "B")]
    findings, _ = backtest(orders, supply, settings=two_classes())
    assert findings.gain("dp") > 0 > findings.judged.gain("dp")
    said = "dp loses: it earns less than fcfs_backorder"
    assert said in summary.verdict_line(findings.judged)
    assert said.encode() in render(findings, Background("", "", []))
    assert summary.as_json(findings, ["dp"], None)["verdict"] == "loses"


@pytest.mark.parametrize(("swing", "verdict"), [(0, "gains"), (1000, "unclear")])
def test_a_gain_whose_range_spans_zero_is_called_unclear(swing, verdict):
    supply = [receipt(day, 150) for day in range(0, 80, 14)]
    findings = backtest(busy(80), supply, "dp", two_classes())[0].judged
    days = [swing * (day // 14 % 2) for day in range(80)]
    findings.items = [findings.items[0]._replace(gain=Decimal(30), influence=days)]
    assert findings.verdict == verdict
    assert ("The range spans zero" in summary.verdict_line(findings)) == bool(swing)

from decimal import Decimal

import pytest

from connector.errors import UsageError
from connector.offline.simulation import Simulation
from connector.workbench.backtest.cases import Reorder
from tests.support.histories import COSTS, START, backtest, busy, order, receipt

STEADY = [order(day, 10) for day in range(29)]  # a week to learn from, and 22 days to score


@pytest.fixture
def fed(monkeypatch):
    """The events that the engine was given."""
    events, feed = [], Simulation.feed
    monkeypatch.setattr(Simulation, "feed", lambda self, e: events.append(e) or feed(self, e))
    return events


def snapshots(events):
    return [
        (each.through_seq, {(line.date - START.date()).days: line.quantity for line in each.supply})
        for each in events
        if each.type == "atp.updated"
    ]


def test_the_erp_shows_each_week_only_what_it_has_ordered_and_never_says_when_demand_ends(fed):
    findings, _ = backtest(STEADY, Reorder(21, 10), "fcfs")
    assert snapshots(fed) == [
        (0, {7: 70, 10: 70, 17: 70}),
        (7, {14: 70, 17: 70, 24: 70}),
        (14, {21: 70, 24: 70, 31: 70}),
        (21, {28: 70, 31: 70, 38: 70}),
    ]
    assert "forecast.updated" not in {each.type for each in fed}
    on_hand = [60, 50, 40, 100, 90, 80, 70] * 3 + [60]
    assert findings.profit("fcfs") == 220 * 6 - Decimal("0.1") * sum(on_hand)
    assert findings.policies == ["fcfs"]


def test_a_backorder_brings_more_supply_so_each_policy_has_its_own(fed):
    orders = [*STEADY[:8], order(8, 200, 50), order(28, 1)]
    backtest(orders, Reorder(14, 7), "fcfs,fcfs_backorder")
    shown = [lines for _, lines in snapshots(fed)]
    # Both order up to the 280 asked for so far, but the backorder has taken the 70 just in.
    assert shown[1] == {14: 70, 21: 210}
    assert shown[5] == {21: 280}


def test_no_purchase_knows_of_a_later_order(fed):
    backtest(STEADY, Reorder(21, 10), "fcfs")
    before = snapshots(fed)
    fed.clear()
    backtest([*STEADY[:14], order(14, 999), *STEADY[15:]], Reorder(21, 10), "fcfs")
    assert snapshots(fed)[:2] == before[:2]
    assert snapshots(fed)[2] != before[2]


def test_a_promise_ahead_of_its_receipt_pays_lateness_until_it_comes():
    orders = [order(0, 1), order(1, 30), order(4, 1, resource="B")]
    settings = COSTS | {"holding_cost": 0, "replenish_days": 2, "promise_replenishment": True}
    findings, _ = backtest(orders, Reorder(10, 3), "fcfs_backorder", settings)
    [item] = (each for each in findings.items if each.name == "A")
    # 3 are on hand and 7 come on day 4. The other 20 are bought on day 8, and come on day 11.
    assert item.fill_rates["fcfs_backorder"] == 1
    assert item.profits["fcfs_backorder"] == 30 * 6 - 7 * 3 - 20 * 10
    service = findings.service("fcfs_backorder")
    assert (service.late, service.days_late) == (27 + 1, 7 * 3 + 20 * 10 + 7)  # B waits a week


def test_a_fixed_supply_never_sells_more_than_came():
    settings = COSTS | {"replenish_days": 2, "promise_replenishment": True}
    findings, said = backtest([order(0, 30)], [receipt(0, 10)], "fcfs_backorder", settings)
    assert findings.service("fcfs_backorder").confirmed == 10
    assert "promise_replenishment is taken as false" in said


def test_a_planned_policy_is_judged_with_no_hindsight():
    findings, said = backtest(busy(40), Reorder(10, 7))
    assert findings.policies == ["dp", "fcfs", "fcfs_backorder"]
    assert findings.gap_closed("dp") is None
    assert findings.gains[-1] == findings.gain("dp")
    assert "runs out even if demand is steady" in said


@pytest.mark.parametrize(
    ("orders", "policies", "settings", "message"),
    [
        (STEADY[:4], None, COSTS, "must span 5 days"),
        (STEADY, "dp,hindsight", COSTS, "hindsight needs one fixed supply"),
        (STEADY, None, {"model": "capacity"}, "--reorder: .* of stock only, and 'A' has the"),
    ],
)
def test_what_cannot_be_reordered_is_refused(orders, policies, settings, message):
    with pytest.raises(UsageError, match=message):
        backtest(orders, Reorder(21, 7), policies, settings)

from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import pytest

from connector.errors import UsageError
from connector.offline import simulation
from connector.workbench.backtest import events, play, running
from planners.problem import PlanningError
from tests.support.histories import COSTS, backtest, busy, order, receipt
from tests.support.plants import two_classes

ORDERS = [order(0, 50), order(2, 8, 6), order(3, 6, 20), order(5, 1, 10)]
SUPPLY = [receipt(2, 10), receipt(4, 5)]


def profits(findings):
    return {policy: findings.profit(policy) for policy in findings.policies}


def test_profits_are_those_worked_out_by_hand():
    findings, said = backtest(ORDERS, SUPPLY, "fcfs,fcfs_backorder")
    assert profits(findings) == {
        "fcfs": 8 * 2 + 2 * 16 + 6 - Decimal("0.1") * (2 + 0 + 5 + 4),
        "fcfs_backorder": 8 * 2 + 6 * 16 - 4 + 6 - Decimal("0.1") * (2 + 0 + 1 + 0),
        "hindsight": 8 * 2 + 6 * 16 - 4 + 6 - Decimal("0.1") * (2 + 0 + 1 + 0),
    }
    assert findings.orders == 3
    assert "only learned from: 1 order" in said


def test_a_quiet_item_pays_holding_until_the_last_order_of_any_item():
    orders = [order(0, 1), order(9, 1, resource="B")]
    findings, _ = backtest(orders, [receipt(0, 11), receipt(9, 1, "B")], "fcfs")
    assert {item.name: item.profits["fcfs"] for item in findings.items} == {"A": 6 - 10, "B": 6}


def test_orders_out_of_time_order_are_sorted_and_it_says_so():
    findings, said = backtest(ORDERS[::-1], SUPPLY[::-1], "fcfs")
    assert profits(findings) == profits(backtest(ORDERS, SUPPLY, "fcfs")[0])
    assert "were sorted" in said


def test_a_time_with_an_offset_falls_on_the_plants_day():
    late_evening = order(0, 1)._replace(time=datetime(2027, 1, 4, 23, 30, tzinfo=UTC))
    plant = {"defaults": COSTS, "calendar": {"timezone": "Europe/Berlin"}}
    findings, _ = backtest([order(0, 2), late_evening], [receipt(1, 1)], "fcfs", **plant)
    assert findings.profit("fcfs") == 6


def test_past_receipts_count_although_overdue_ones_are_held_live():
    holding = backtest(ORDERS, SUPPLY, "fcfs", COSTS | {"overdue_receipts": "hold"})
    assert profits(holding[0]) == profits(backtest(ORDERS, SUPPLY, "fcfs")[0])


def test_items_without_supply_settings_or_orders_are_counted_and_named():
    orders = [*ORDERS, *(order(3, 1, resource=name) for name in ("NO-SUPPLY", "NO-COSTS", "LATE"))]
    supply = [*SUPPLY, receipt(0, 5, "NO-COSTS"), receipt(0, 5, "UNSOLD"), receipt(6, 1, "LATE")]
    listed = dict.fromkeys(("A", "NO-SUPPLY", "LATE"), COSTS)
    findings, said = backtest(orders, supply, "fcfs", resources=listed)
    assert [item.name for item in findings.items] == ["A"]
    assert "1 order: their item has no supply ('NO-SUPPLY')" in said
    assert "1 order: their item has no settings ('NO-COSTS')" in said
    assert "1 order: their item's supply starts after the last order ('LATE')" in said
    assert "1 receipt: their item has no orders ('UNSOLD')" in said


@pytest.mark.parametrize(
    ("orders", "supply", "message"),
    [
        ([], SUPPLY, "no orders"),
        (ORDERS, [receipt(0, 5, "other")], "item codes"),
        (ORDERS, [receipt(6, 5)], "starts by 2027-01-09"),
        ([*ORDERS, order(36_500, 1, name="typo")], SUPPLY, "'typo' of 'A' is dated 2126"),
        ([order(-9000, 1, name="typo"), *ORDERS], SUPPLY, "'typo' of 'A' is dated 2002"),
        (ORDERS, [receipt(-9000, 1)], "9,000 days before the first order"),
        ([order(3, 1, None, customer_class="x")], SUPPLY, "give unit_price"),
    ],
)
def test_a_history_that_cannot_be_scored_is_refused(orders, supply, message):
    with pytest.raises(UsageError, match=message):
        backtest(orders, supply)


def test_an_absurd_due_date_is_left_out_and_a_past_one_is_pointed_out():
    dues = date(1900, 1, 1), date(9999, 12, 31), date(2027, 1, 2)
    orders = [order(0, 1, name=str(due), due=due) for due in dues]
    findings, said = backtest(orders, [receipt(0, 1)], "fcfs")
    assert findings.profit("fcfs") == 6 - 2
    assert "Left out 2 orders: unusable due" in said
    assert "Due before they were placed" in said


def test_a_slow_item_may_rest_for_years():
    others = [order(day, 1, resource="B") for day in range(0, 800, 50)]
    findings, _ = backtest([order(0, 1), order(800, 1), *others], [receipt(0, 2)], "fcfs")
    assert findings.service("fcfs").confirmed == 2


def test_fractions_get_a_finer_step_unless_one_is_set():
    orders, supply = [order(0, "1.25"), order(1, 2)], [receipt(0, 3)]
    findings, said = backtest(orders, supply, "fcfs")
    assert findings.service("fcfs").confirmed == 3
    assert "as fine as 0.01" in said
    findings, said = backtest(orders, supply, "fcfs", COSTS | {"step": 1})
    assert findings.service("fcfs").confirmed == 2
    assert "Left out 1 order: unusable quantity" in said


def test_an_unlisted_class_is_judged_by_its_price_and_left_out_without_one():
    orders = [order(0, 1, price, customer_class="new") for price in (100, None)]
    findings, said = backtest(orders, [receipt(0, 50)], settings=two_classes())
    assert findings.classes["dp"]["new"].confirmed == 1
    assert "Judged by price alone" in said
    assert "Left out 1 order: unusable class" in said


def test_costs_are_assumed_from_the_median_price_and_stated():
    orders = [order(0, 1, price) for price in (8, 10, 1000)]
    findings, said = backtest(orders, [receipt(0, 4)], "fcfs", calendar={})
    assert findings.profit("fcfs") == 1018 - 3 * 5 - Decimal("0.005")
    assert "a unit costs 50% of it, holding 0.05% a day" in said


@pytest.mark.parametrize(
    ("configured", "wanted", "compared"),
    [
        (["sm2", "sm2"], None, ["sm2", "fcfs", "fcfs_backorder", "hindsight"]),
        (["sm2", "dp"], None, ["configured", "fcfs", "fcfs_backorder", "hindsight"]),
        (["fcfs", "fcfs"], None, ["dp", "fcfs", "fcfs_backorder", "hindsight"]),
        (["dp", "dp"], "hindsight, sm1,sm1", ["sm1", "fcfs", "fcfs_backorder", "hindsight"]),
    ],
)
def test_the_policy_on_trial_is_compared_with_the_baselines(configured, wanted, compared):
    listed = {name: {"policy": policy} for name, policy in zip("AB", configured, strict=True)}
    orders, supply = [order(0, 1), order(0, 1, resource="B")], [receipt(0, 1), receipt(0, 1, "B")]
    findings, _ = backtest(orders, supply, wanted, resources=listed)
    assert findings.policies == compared
    assert findings.question.policy == compared[0]


def test_a_failed_solve_names_the_policy_and_the_item(monkeypatch):
    def fail(*_):
        raise PlanningError("too large; shorten planning.window")

    monkeypatch.setattr(simulation, "solve", fail)
    with pytest.raises(UsageError, match="dp cannot solve 'A': too large"):
        backtest(ORDERS, SUPPLY)


def test_supply_shown_as_it_comes_near_gives_the_same_promises(monkeypatch):
    orders = busy(460)[::5]
    orders[3] = orders[3]._replace(due=date(2027, 1, 11) + timedelta(150))
    supply = [receipt(day, 40) for day in range(0, 460, 14)]
    rolling, _ = backtest(orders, supply, "fcfs,fcfs_backorder")
    monkeypatch.setattr(events, "_DAYS_IN_ONE_SNAPSHOT", 1000)
    whole, _ = backtest(orders, supply, "fcfs,fcfs_backorder")
    assert profits(rolling) == profits(whole)
    assert rolling.classes == whole.classes


def test_demand_is_learned_from_earlier_orders_whatever_their_class_and_never_from_later_ones():
    orders = [each._replace(customer_class=f"pays {each.unit_price}") for each in busy(60)]
    supply, settings = [receipt(30, 150), receipt(45, 150)], {"late_cost": 5}
    findings, said = backtest(orders, supply, "dp", settings)
    assert findings.gain("dp") > 0
    assert (
        findings.classes["dp"]["pays 20"].fill_rate < findings.classes["fcfs"]["pays 20"].fill_rate
    )
    assert "Left out" not in said
    assert "no forecast" not in said

    richer = [each._replace(unit_price=each.unit_price * 9) for each in orders[90:]]
    changed, _ = backtest(orders[:90] + richer, supply, "dp", settings)
    halfway = findings.question.checkpoints.index(orders[89].time.toordinal()) + 1
    assert changed.gains[:halfway] == findings.gains[:halfway]
    assert changed.gains[halfway:] != findings.gains[halfway:]


def test_no_stock_is_kept_for_orders_after_the_end():
    findings, _ = backtest([order(0, 10, 20)], [receipt(0, 40)], "dp", two_classes())
    assert findings.service("dp").fill_rate == 1


@pytest.mark.parametrize("settings", [{}, {"safety_stock": 15}, {"workdays": ["mon", "thu"]}])
def test_baselines_earn_the_same_with_no_ticks_and_plans(monkeypatch, settings):
    orders = [
        each._replace(due=each.time.date() + timedelta(number % 5), split=number % 3 > 0)
        for number, each in enumerate(busy(30)[::3])
    ]
    supply = [receipt(day, 40) for day in (0, 10, 20)]
    spared, _ = backtest(orders, supply, "dp", COSTS | settings)
    monkeypatch.setattr(play, "Unplanned", simulation.Simulation)
    assert backtest(orders, supply, "dp", COSTS | settings)[0] == spared
    assert 0 < spared.service("fcfs").fill_rate < 1


def test_workers_find_what_one_process_finds(monkeypatch):
    orders = [each for seed, name in enumerate("ABC") for each in busy(20, name, seed)]
    supply = [receipt(day, 100, name) for name in "ABC" for day in (0, 10)]
    alone = backtest(orders, supply, settings=two_classes())
    monkeypatch.setattr(running, "workers_for", lambda _: 2)
    assert backtest(orders, supply, settings=two_classes()) == alone
    assert alone[0].gain("dp") > 0

import pytest

from planners import solve
from tests.support.desk import Desk, day, lines_of

COSTS = {"setup_cost": 60, "holding_cost": 1, "late_cost": 3}
CLASSES = {"urgent": {"lead_time": 1}, "regular": {"lead_time": 3}}
FIVE = {"law": "table", "values": [5], "chances": [1]}


def line(days=15, classes=CLASSES, **more):
    """Each day 2 urgent units, and each second day 6 regular ones."""
    desk = Desk(model="lots", classes=classes, **COSTS | {"policy": "xt"} | more)
    for today in range(days):
        desk.go_to(today)
        desk.order(2, "urgent")
        if today % 2:
            desk.order(6, "regular")
    desk.go_to(days)
    return desk


def means(desk):
    costs = desk.solve().parameters["costs"]
    return pytest.approx([each * costs["unit"] for each in costs["means"]], rel=0.005)


def test_learned_demand_gives_the_plan_of_the_same_demand_given():
    urgent = {"law": "table", "values": [2], "chances": [1]}
    regular = {"law": "table", "values": [0, 6], "chances": [0.5, 0.5]}
    given = {
        "urgent": {"lead_time": 1, "demand": urgent},
        "regular": {"lead_time": 3, "demand": regular},
    }
    learned, told = line(policy="auto").solve(), line(0, given, policy="auto").solve()
    cost = pytest.approx(told.summary["average_cost"], rel=0.002)
    assert learned.summary == told.summary | {"learned": True, "average_cost": cost}
    for table in ("thresholds", "sizes"):
        assert learned.parameters[table] == told.parameters[table]


def test_too_short_a_history_gives_no_plan():
    desk = line(6)
    assert solve(desk.plant, desk.state, desk.records.recent_orders) is None


def test_orders_count_at_their_promised_lead_time_unless_rejected_or_cancelled():
    desk = Desk(model="lots", policy="xt", **COSTS)
    for today in range(10):
        desk.go_to(today)
        desk.order(4, due=day(today + 2))
        desk.order(1, due=day(today))
        assert desk.order(50, latest=day(today))["outcome"] == "rejected"
        desk.send("order.cancelled", order=desk.order(70)["order"])
    assert means(desk) == [1, 4]


def test_any_given_demand_is_all_that_is_expected():
    assert means(line(21, CLASSES | {"urgent": {"lead_time": 1, "demand": FIVE}})) == [5]
    desk = line()
    desk.send("forecast.updated", classes={"regular": {"demand": FIVE}})
    assert means(desk) == [0, 0, 5]
    desk.send("forecast.updated", classes={})
    assert solve(desk.plant, desk.state, desk.records.recent_orders) is None


def test_once_orders_stop_nothing_waits_for_more():
    desk = line()
    assert desk.solve().policy == "xt"
    desk.go_to(22)
    desk.solve()
    desk.order(1, "urgent")
    assert [lot["policy"] for lot in desk.go_to(23)] == ["lot_for_lot"]


def test_lead_times_and_periods_count_workdays():
    week = {"calendar": {"workdays": ["mon", "tue", "wed", "thu", "fri"]}}
    desk = Desk(model="lots", policy="xt", plant=week, classes=CLASSES, **COSTS)
    for today in range(15):
        desk.go_to(today)
        if today:
            desk.order(5, "regular")
    assert means(desk) == [0, 0, 5 * 10 / 8]  # eight whole workdays, and one weekend's orders


def test_a_weekly_period_learns_a_weeks_total():
    assert means(line(36, plant={"calendar": {"period": "week"}})) == [14, 0, 21]


def test_lot_for_lot_replaces_a_plan_that_would_wait():
    desk = line(0, policy="lot_for_lot")
    desk.solve()
    assert "fallback" not in desk.order(1, "regular")["explain"]
    [lot] = desk.go_to(9)
    assert (lot["date"], lot["policy"], lot["plan"]) == (day(3), "lot_for_lot", 1)


def test_an_order_with_no_class_gets_the_resources_own_lead_time():
    desk = line(0, lead_time=2)
    assert [lines_of(desk.order(1, name)) for name in (None, "regular")] == [{2: 1}, {3: 1}]

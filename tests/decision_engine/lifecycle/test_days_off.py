"""Day 0 is a Monday, so 5 and 6 are the weekend. Day 2 is a holiday."""

import pytest

from tests.support.desk import Desk, day, lines_of

WEEK = ["mon", "tue", "wed", "thu", "fri"]
ONE = {"law": "table", "values": [1], "chances": [1]}
KEY = {"unit_price": 100, "orders_per_period": 2, "size": ONE}


def desk_of(period="day", holidays=(2,), **resource):
    calendar = {"period": period, "workdays": WEEK, "holidays": [*map(day, holidays)]}
    return Desk(plant={"calendar": calendar, "planning": {"window": 14}}, **resource)


def expected(desk):
    """The units that the plan's window is to bring."""
    plan = desk.solve()
    return plan.summary["demand"] if plan.model == "capacity" else plan.parameters["demand"]


def told(answer):
    return answer["outcome"], answer["code"], lines_of(answer)


def test_stock_leaves_on_workdays():
    desk = desk_of(policy="fcfs_backorder")
    desk.supply({0: 10, 2: 10})
    assert lines_of(desk.quote(15)) == {0: 10, 3: 5}
    assert told(desk.quote(5, due=day(5))) == ("late", "day_off", {7: 5})
    assert told(desk.quote(5, due=day(5), latest=day(6))) == ("accepted", "available", {4: 5})
    assert told(desk.quote(15, latest=day(2))) == ("partial", "too_late", {0: 10})
    desk.go_to(5)
    assert told(desk.quote(5)) == ("accepted", "available", {7: 5})
    assert told(desk.quote(5, latest=day(6))) == ("rejected", "too_late", {})


def test_a_plan_that_ends_before_the_next_workday_still_sells():
    plant = {"calendar": {"workdays": WEEK}, "planning": {"window": 1}}
    desk = Desk(plant=plant, classes={"key": KEY})
    desk.today = 5
    desk.supply({5: 1000})
    desk.solve()
    assert lines_of(desk.order(5, "key", due=day(5))) == {7: 5}


def test_replenishment_takes_workdays():
    desk = desk_of(policy="fcfs_backorder", replenish_days=4, promise_replenishment=True)
    desk.supply({0: 0})
    [line] = desk.order(5)["lines"]
    assert (line["date"], line["source"]) == (day(7), "replenishment")


def test_changes_holds_new_dates_and_backorders_fall_on_workdays():
    desk = desk_of(policy="fcfs_backorder", repromise="auto")
    desk.supply({1: 10})
    desk.quote(10, order="A", hold_until=f"{day(1)}T12:00:00")
    desk.order(10, order="A")
    desk.order(4, order="B", backorder=True)
    assert lines_of(desk.send("order.changed", order="A", due=day(2))[0]) == {3: 10}
    answers = desk.supply({3: -10, 5: 14})
    moved = {each["order"]: lines_of(each) for each in answers if "previous" in each}
    assert moved == {"A": {7: 10}, "B": {7: 4}}


def test_capacity_has_none_on_days_off_and_its_lead_time_counts_workdays():
    classes = {"key": {"unit_price": 100, "lead_time": 4}}
    desk = desk_of(model="capacity", policy="fcfs", classes=classes)
    desk.supply(dict.fromkeys(range(14), 8))
    assert told(desk.quote(32, due=day(6))) == ("accepted", "available", {4: 32})
    assert told(desk.quote(33, due=day(6))) == ("rejected", "too_late", {})
    assert lines_of(desk.quote(33, due=day(6), latest=day(9))) == {7: 33}
    assert told(desk.quote(1, "key")) == ("accepted", "available", {7: 1})


def test_a_weeks_capacity_outlasts_a_holiday_on_its_monday_but_not_its_last_workday():
    desk = desk_of("week", (0,), model="capacity", policy="fcfs")
    desk.supply({0: 40, 7: 10})
    assert lines_of(desk.quote(40)) == {1: 40}
    desk.go_to(5)
    assert [desk.quote(size)["confirmed"] for size in (10, 11)] == [10, 0]


def test_a_cycle_that_starts_on_a_day_off_is_promised_for_its_first_workday():
    desk = desk_of(model="accounts", policy="fcfs")
    desk.supply({5: 10, 12: 10})
    answer = desk.order(8, order="A")
    assert (told(answer), answer["explain"]["cycle"]) == (("accepted", "available", {7: 8}), day(5))
    assert lines_of(desk.send("order.changed", order="A", quantity=10)[0]) == {7: 10}
    assert desk.quote(1, due=day(7), latest=day(13))["confirmed"] == 0


def test_a_priced_date_sells_over_workdays():
    settings = {"elasticity": 2, "demand": [{"law": "uniform", "max": 50}] * 3}
    ours, plain = desk_of(model="priced", **settings), Desk(model="priced", **settings)
    for desk in (ours, plain):
        desk.supply(dict.fromkeys(range(7), 9))
        desk.go_to(1)
        desk.solve()
    one_day, two_days = (plain.quote(1, due=day(at))["unit_price"] for at in (2, 3))
    assert ours.quote(1, due=day(3))["unit_price"] == one_day != two_days
    assert lines_of(ours.quote(1, due=day(6))) == {4: 1}


def test_lots_are_promised_and_released_by_workdays():
    classes = {"key": {"lead_time": 4}}
    desk = desk_of(model="lots", setup_cost=1, late_cost=9, classes=classes)
    assert lines_of(desk.order(3, "key")) == {7: 3}
    assert desk.go_to(6) == []
    assert [each["date"] for each in desk.go_to(7)] == [day(7)]


def test_a_lot_for_two_periods_reaches_over_the_weekend():
    demand = {"law": "table", "values": [10], "chances": [1]}
    classes = {"key": {"lead_time": 2, "demand": demand}}
    desk = desk_of(model="lots", setup_cost=15, late_cost=90, holding_cost=0.1, classes=classes)
    desk.go_to(1)
    desk.solve()
    desk.order(10, "key")
    desk.order(10, "key", due=day(7))
    assert [(each["date"], each["quantity"]) for each in desk.go_to(4)] == [(day(4), 20)]


@pytest.mark.parametrize("model", ["stock", "capacity"])
@pytest.mark.parametrize(("period", "demand"), [("day", 2 * 9), ("week", 2 * (14 - 1 / 5))])
def test_a_plan_expects_orders_on_workdays_only(model, period, demand):
    ends = {"end_value": "none"} if model == "stock" else {}
    desk = desk_of(period, model=model, classes={"key": KEY}, **ends)
    desk.supply(dict.fromkeys(range(14), 1))
    assert expected(desk) == pytest.approx(demand)


def test_a_learned_rate_loses_nothing_to_the_calendar():
    demands = []
    for desk in (desk_of(holidays=()), Desk(plant={"planning": {"window": 14}})):
        desk.supply({0: 1000})
        for desk.today in range(14):
            desk.order(3)
        desk.go_to(14)
        demands.append(expected(desk))
    assert demands[0] == pytest.approx(demands[1], rel=0.01)

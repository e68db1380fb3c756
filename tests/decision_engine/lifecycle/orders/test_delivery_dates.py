import pytest

from decision_engine import Plant, RefusalError
from tests.support.desk import day, lines_of
from tests.support.plant_desk import PlantDesk

WEEK = {"workdays": ["mon", "tue", "wed", "thu", "fri"], "cutoff": "14:00"}
FROM_EITHER = {
    "P": {
        "policy": "fcfs_backorder",
        "ways": [{"name": "north", "uses": {"N": 1}}, {"name": "south", "uses": {"S": 1}}],
    }
}


def stocked(**plant):
    desk = PlantDesk(**plant)
    desk.supply({0: 100})
    return desk


def ways_of(answer):
    return {take["way"] for take in answer["takes"] if take["lines"]}


def test_an_order_after_fridays_cutoff_is_mondays():
    desk = stocked(calendar=WEEK)
    desk.today, desk.hour = 4, "13:59"
    assert lines_of(desk.order(1)) == {4: 1}
    desk.hour = "23:50"
    answer = desk.order(1)
    assert (answer["outcome"], lines_of(answer)) == ("accepted", {7: 1})
    late = desk.order(1, due=day(4))
    assert (late["outcome"], late["code"], lines_of(late)) == ("late", "after_cutoff", {7: 1})
    assert desk.order(1, latest=day(4))["outcome"] == "rejected"


def test_a_resources_cutoff_replaces_the_plants_and_is_in_the_plants_zone():
    calendar = {"cutoff": "08:00", "timezone": "Asia/Tokyo"}
    desk = stocked(calendar=calendar, resources={"A": {"cutoff": "14:00"}})
    assert lines_of(desk.order(1)) == {0: 1}
    assert lines_of(desk.order(1, time=f"{day(0)}T05:01:00Z")) == {1: 1}


@pytest.mark.parametrize("cutoff", ["25:00", "noon", 14, 1400, "14:00+01:00"])
def test_a_cutoff_must_be_a_time_of_day(cutoff):
    with pytest.raises(ValueError, match='such as "14:00"'):
        Plant.model_validate({"calendar": {"cutoff": cutoff}})


def test_todays_delivery_stays_when_its_order_grows_after_the_cutoff():
    desk = stocked(calendar=WEEK)
    desk.order(5, order="X")
    desk.hour = "15:00"
    assert lines_of(desk.send("order.changed", order="X", quantity=8)[0]) == {0: 5, 1: 3}


def test_a_review_after_the_cutoff_pulls_nothing_into_today():
    desk = PlantDesk(calendar=WEEK)
    desk.supply({3: 5})
    desk.order(5)
    desk.hour = "15:00"
    desk.supply({0: 5, 3: -5})
    assert lines_of(desk.send("backlog.reviewed", apply=True)[0]) == {1: 5}


def test_the_cutoff_puts_todays_capacity_out_of_reach():
    desk = PlantDesk(calendar=WEEK, resources={"A": {"model": "capacity", "policy": "fcfs"}})
    desk.supply({0: 10, 1: 10})
    assert desk.quote(15, due=day(1))["confirmed"] == 15
    desk.hour = "15:00"
    assert desk.order(15, due=day(1))["confirmed"] == 0
    assert lines_of(desk.order(10)) == {1: 10}


def test_a_products_days_start_after_the_cutoff():
    kit = {"policy": "fcfs_backorder", "ways": [{"uses": {"A": 1}, "days": 2}]}
    desk = stocked(calendar=WEEK, products={"P": kit})
    assert lines_of(desk.order(1, "P")) == {2: 1}
    desk.hour = "15:00"
    assert lines_of(desk.order(1, "P")) == {3: 1}


def test_a_line_says_when_it_arrives_only_where_transit_days_apply():
    desk = stocked(customers={"C": {"transit_days": 2}})
    assert desk.order(1)["lines"] == [{"date": day(0), "quantity": 1}]
    assert desk.order(1, customer="C")["lines"][0]["arrives"] == day(2)
    assert desk.quote(1, customer="C", transit_days=0)["lines"][0]["arrives"] == day(0)


def test_arrive_by_sets_the_last_workday_of_leaving():
    desk = stocked(calendar=WEEK)
    [line] = desk.order(1, arrive_by=day(8), transit_days=2)["lines"]
    assert (line["date"], line["arrives"]) == (day(4), day(6))
    assert desk.order(1, arrive_by=day(1), transit_days=2)["code"] == "due_passed"
    with pytest.raises(RefusalError, match=r"^arrive_by"):
        desk.order(1, due=day(3), arrive_by=day(4), transit_days=2)


def test_nothing_is_promised_to_arrive_after_arrive_by():
    desk = PlantDesk()
    desk.supply({0: 4, 3: 4, 4: 4})
    answer = desk.order(12, due=day(0), arrive_by=day(5), transit_days=2)
    assert lines_of(answer) == {0: 4, 3: 4}


def test_a_change_keeps_the_day_of_arrival_until_it_gives_another_date():
    desk = stocked()
    desk.order(1, order="X", arrive_by=day(9), transit_days=2)
    for fields, leaves in (({"quantity": 2}, 7), ({"transit_days": 4}, 5), ({"due": day(8)}, 8)):
        assert list(lines_of(desk.send("order.changed", order="X", **fields)[0])) == [leaves]


def test_proposals_and_new_dates_say_when_they_arrive():
    desk = stocked()
    desk.order(10, transit_days=3)
    [warning] = desk.supply({0: -10, 2: 10})
    [moved] = desk.send("backlog.reviewed", apply=True)
    assert warning["proposal"][0]["arrives"] == moved["lines"][0]["arrives"] == day(5)


def test_a_basket_hands_its_day_of_arrival_down():
    desk = stocked()
    lines = [{"resource": "A", "order": "X", "quantity": 1, "unit_price": 5}]
    answers = desk.send("basket.arrived", basket="B", lines=lines, arrive_by=day(5), transit_days=1)
    assert lines_of(answers[0]) == {4: 1}


def test_one_way_takes_all_from_the_way_that_has_most():
    desk = PlantDesk(products=FROM_EITHER)
    desk.supply({0: 6}, "N")
    desk.supply({0: 8}, "S")
    assert ways_of(desk.quote(10, "P")) == {"north", "south"}
    answer = desk.order(10, "P", one_way=True)
    assert (answer["confirmed"], ways_of(answer)) == (8, {"south"})


def test_one_way_moves_whole_to_another_way_until_some_has_left():
    desk = PlantDesk(products=FROM_EITHER)
    desk.supply({0: 6}, "N")
    desk.order(5, "P", order="X", one_way=True)
    desk.supply({0: 9}, "S")
    assert ways_of(desk.send("order.changed", "P", order="X", quantity=8)[0]) == {"south"}
    desk.send("order.shipped", "P", order="X")
    assert desk.send("order.changed", "P", order="X", quantity=12)[0]["changed"] is False

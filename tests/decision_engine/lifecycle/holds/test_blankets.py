import pytest

from decision_engine import RefusalError
from tests.support.desk import day, lines_of
from tests.support.plant_desk import PlantDesk, dated

KIT = {"P": {"policy": "fcfs_backorder", "ways": [{"uses": {"A": 2}}]}}


def agreed(desk, quantity=80, schedule=None, resource="A", **fields):
    terms = {"order": "B", "unit_price": 70, "customer": "C", "blanket": True, "until": day(20)}
    plan = {"schedule": dated(schedule)} if schedule else {}
    return desk.order(quantity, resource, **terms | plan | fields)


@pytest.fixture
def desk():
    desk = PlantDesk()
    desk.supply({0: 100})
    return desk


def test_a_call_off_on_a_hold_leaves_the_rest_held(desk):
    desk.quote(80, order="H", hold_until=f"{day(3)}T12:00:00")
    answer = desk.order(10, against="H")
    assert (answer["confirmed"], answer["remaining"], desk.free()) == (10, 70, 20)
    assert desk.order(75, against="H")["confirmed"] == 75
    assert (desk.free(), desk.states["A"].position.held) == (15, None)


def test_without_a_schedule_nothing_is_set_aside(desk):
    answer = agreed(desk)
    assert (answer["outcome"], answer["lines"], desk.free()) == ("accepted", [], 100)


def test_a_call_off_has_the_agreed_price_and_customer(desk):
    agreed(desk, schedule={0: 40, 7: 40})
    answer = desk.order(10, against="B", unit_price=1)
    assert (answer["explain"]["margin"], answer["customer"]) == (700, "C")
    assert (answer["remaining"], desk.free()) == (70, 20)
    with pytest.raises(RefusalError, match="another customer's"):
        desk.order(1, against="B", customer="D")


def test_a_call_off_draws_on_its_own_days_line():
    desk = PlantDesk()
    desk.supply({0: 40, 7: 40})
    agreed(desk, schedule={0: 40, 7: 40})
    assert lines_of(desk.order(40, against="B", due=day(7))) == {7: 40}
    assert desk.free() == 0
    assert lines_of(desk.order(40, against="B")) == {0: 40}


def test_call_offs_never_pass_the_agreed_quantity(desk):
    agreed(desk, 30)
    desk.order(20, order="X", against="B")
    answer = desk.order(20, against="B", backorder=True)
    assert (answer["confirmed"], answer["code"], answer["remaining"]) == (10, "over_blanket", 0)
    assert desk.send("backlog.reviewed", apply=True) == []
    assert desk.send("order.changed", order="X", quantity=21)[0]["changed"] is False


def test_a_cancelled_call_off_is_set_aside_again(desk):
    agreed(desk, schedule={0: 80})
    desk.order(30, order="X", against="B")
    assert desk.send("order.cancelled", order="X")[-1]["held"] == 80
    assert desk.free() == 20


def test_it_ends_by_itself_after_its_last_day(desk):
    agreed(desk, schedule={0: 80})
    assert desk.order(5, against="B", due=day(21))["code"] == "over_blanket"
    desk.go_to(20)
    assert desk.order(5, against="B")["confirmed"] == 5
    [ended] = desk.go_to(21)
    assert (ended["type"], ended["quantity"], desk.free()) == ("hold.expired", 75, 95)
    assert desk.order(5, against="B")["outcome"] == "rejected"


def test_what_a_shortage_took_is_set_aside_again_when_supply_is_back(desk):
    agreed(desk, schedule={0: 80})
    desk.quote(20, order="H", hold_until=f"{day(3)}T12:00:00")
    told = {each["order"]: each for each in desk.supply({0: 50})}
    assert (told["H"]["type"], told["B"]["quantity"]) == ("hold.expired", 30)
    assert lines_of(desk.supply({0: 50, 4: 50})[0]) == {0: 50, 4: 30}
    assert lines_of(desk.supply({0: 100})[0]) == {0: 80}


def test_it_can_be_repeated_changed_and_cancelled(desk):
    first = agreed(desk, schedule={0: 40})
    assert agreed(desk, schedule={0: 40})["seq"] == first["seq"]
    desk.send("order.changed", order="B", quantity=90, schedule=dated({0: 90}))
    assert desk.free() == 10
    assert desk.send("order.cancelled", order="B", quantity=30)[0]["held"] == 60
    desk.send("order.cancelled", order="B")
    assert (desk.free(), desk.order(1, against="B")["code"]) == (100, "over_blanket")


def test_a_listing_of_the_blanket_order_itself_reserves_nothing_twice(desk):
    agreed(desk, schedule={0: 80})
    listed = [{"order": "B", "quantity": 80, "date": day(0)}]
    desk.send("supply.stated", on_hand=100, open_orders=listed)
    assert (desk.free(), desk.order(80, against="B")["confirmed"]) == (20, 80)


def test_a_quote_against_it_changes_nothing(desk):
    agreed(desk, 100, schedule={0: 100})
    assert desk.quote(60, against="B")["confirmed"] == 60
    assert (desk.free(), desk.order(100, against="B")["confirmed"]) == (0, 100)


def test_a_product_sets_its_parts_aside():
    desk = PlantDesk(products=KIT)
    desk.supply({0: 100})
    agreed(desk, 40, {0: 20, 7: 20}, "P")
    assert (desk.order(5, "P", against="B")["confirmed"], desk.free()) == (5, 20)
    assert desk.supply({0: 50})[-1]["held"] == 25
    assert desk.free() == 0
    desk.go_to(21, "P")
    assert desk.free() == 50


def test_a_call_off_on_a_products_hold_leaves_its_other_parts_held():
    desk = PlantDesk(products=KIT)
    desk.supply({0: 100})
    desk.quote(40, "P", order="H", hold_until=f"{day(3)}T12:00:00")
    assert (desk.order(10, "P", against="H")["remaining"], desk.free()) == (30, 20)


def test_capacity_that_is_not_called_off_in_time_is_lost_and_the_rest_stays():
    desk = PlantDesk(resources={"A": {"model": "capacity", "policy": "fcfs"}})
    desk.supply({1: 10, 8: 10})
    agreed(desk, 20, {1: 10, 8: 10})
    desk.today = 2
    assert (
        desk.send("order.arrived", order="X", quantity=1, unit_price=9, due=day(8))[-1]["outcome"]
        == "rejected"
    )
    assert lines_of(desk.order(10, against="B", due=day(8))) == {8: 10}


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"until": None}, "until: is required"),
        ({"until": day(-1)}, "until: must be from today"),
        ({"schedule": {0: 81}}, "schedule: adds up to 81"),
        ({"schedule": {21: 1}}, "is after until"),
        ({"blanket": False, "against": "nothing"}, "against: 'nothing' is no blanket order"),
    ],
)
def test_a_mistake_is_refused_by_its_name(desk, fields, cause):
    with pytest.raises(RefusalError, match=cause):
        agreed(desk, **fields)

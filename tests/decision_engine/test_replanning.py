import pytest

from decision_engine import Plant, RefusalError
from decision_engine.replanning import PlanRequests, plan_due
from planners import solve
from tests.support.desk import Desk, day
from tests.support.plants import two_classes


@pytest.fixture
def desk():
    desk = Desk(**two_classes())
    desk.supply({0: 100, 14: 100})
    desk.solve()
    return desk


def why(desk):
    return plan_due(desk.plant, desk.state)


def test_the_first_plan_waits_for_supply():
    desk = Desk(**two_classes())
    desk.order(1, "key")
    assert why(desk) is None
    desk.supply({0: 1})
    assert why(desk) == "no plan yet"


def test_a_plan_is_due_each_frozen_interval(desk):
    desk.go_to(6)
    assert why(desk) is None
    desk.go_to(7)
    assert why(desk) == "frozen interval ended"


def test_orders_and_an_update_that_reflects_them_are_no_material_change(desk):
    desk.supply({0: 25, 14: 100}, through_seq=desk.order(80, "key")["seq"])
    assert why(desk) is None


@pytest.mark.parametrize("supply", [{0: 50, 14: 100}, {0: 100, 20: 100}])
def test_less_or_later_supply_is_a_material_change(desk, supply):
    desk.supply(supply)
    assert why(desk) == "supply changed"


def test_small_changes_add_up(desk):
    for quantity in (92, 84, 76):
        assert why(desk) is None
        desk.supply({0: quantity, 14: 100})
    assert why(desk) == "supply changed"


def test_a_new_forecast_changes_the_plan_and_a_repeated_one_does_not(desk):
    assert desk.quote(10, "spot")["outcome"] == "rejected"
    quiet = {"key": {"orders_per_period": 0.01}, "spot": {"orders_per_period": 0.01}}
    desk.send("forecast.updated", classes=quiet)
    assert why(desk) == "forecast changed"
    assert desk.solve().plan == 2
    desk.send("forecast.updated", classes=quiet)
    assert (why(desk), desk.quote(10, "spot")["outcome"]) == (None, "accepted")


def test_a_forecast_for_a_range_of_dates_leaves_the_others_alone(desk):
    before = desk.solve().summary["expected_profit"]
    desk.send("forecast.updated", classes={}, **{"from": day(100), "to": day(110)})
    assert desk.solve().summary["expected_profit"] == before
    desk.send("forecast.updated", classes={}, **{"from": day(0), "to": day(20)})
    assert desk.solve().summary["expected_profit"] < before


def test_a_forecast_may_bring_the_first_classes():
    desk = Desk()
    desk.supply({0: 50})
    assert solve(desk.plant, desk.state) is None
    desk.send("forecast.updated", classes=two_classes()["classes"])
    desk.solve()
    assert desk.order(10, "spot")["outcome"] == "rejected"


def test_a_bad_forecast_names_its_field(desk):
    with pytest.raises(RefusalError, match=r"classes\.key\.orders_per_period"):
        desk.send("forecast.updated", classes={"key": {"orders_per_period": -1}})


def test_new_settings_make_a_plan_due(desk):
    other = Plant.model_validate({"resources": {"PUMP": two_classes(late_cost=6)}})
    assert plan_due(other, desk.state) == "settings changed"


def test_an_older_plan_does_not_replace_a_newer_one(desk):
    second = desk.solve()
    desk.solve()
    assert (desk.take(second), desk.state.plan.version) == ([], 3)


def test_a_due_plan_is_asked_for_once(desk):
    requests = PlanRequests()
    desk.go_to(7)
    assert requests.due(desk.plant, desk.state)
    desk.order(1, "key")
    assert not requests.due(desk.plant, desk.state)
    desk.go_to(8)
    assert requests.due(desk.plant, desk.state)

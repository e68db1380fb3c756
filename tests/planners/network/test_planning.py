import numpy as np
import pytest

from benchmarks.network.works import Works
from planners import PlanningError, solve

ONE = {"law": "table", "values": [1], "chances": [1]}
WEEK = {"window": 7}


def demand(price, rate, **more):
    return {"dear": {"unit_price": price, "orders_per_period": rate, "size": ONE, **more}}


def product(classes=None, *ways, **uses):
    return {"ways": list(ways) or [{"uses": uses}], "classes": classes or {}, "late_cost": 20}


def planned(products, resources=None, **supply):
    settings = {"planning": WEEK, "defaults": {}, "resources": resources or {}}
    works = Works(settings | {"products": products})
    for part, each in supply.items():
        works.supply(part, each if isinstance(each, dict) else {0: each})
    return works, works.plan()


def takes(works, resource, price, quantity=1, **terms):
    return works.branch().order(resource, quantity, price, **terms)["confirmed"] == quantity


def test_a_scarce_part_is_kept_for_the_dear_product_and_named():
    products = {
        "DEAR": product(demand(100, 2), A=1, B=1),
        "CHEAP": product(demand(30, 2), B=1, C=1),
    }
    works, plans = planned(products, A=200, B=8, C=200)
    assert takes(works, "DEAR", 100)
    assert not takes(works, "CHEAP", 30)
    assert not takes(works, "B", 30)
    assert takes(works, "A", 1)
    assert plans["CHEAP"].summary["bottleneck"] == "B"
    assert {plan.summary["network_bottleneck"] for plan in plans.values()} == {"B"}
    assert plans["DEAR"].summary["expected_sales"] == pytest.approx(8, abs=0.5)


def test_ample_parts_cost_nothing():
    resources = {"LINE": {"model": "capacity"}}
    line = dict.fromkeys(range(30), 20)
    works, plans = planned(
        {"KIT": product(demand(100, 2), A=2, LINE=1)}, resources, A=500, LINE=line
    )
    assert takes(works, "KIT", 0.5, quantity=3)
    assert plans["KIT"].summary["bottleneck"] is None


def test_equally_scarce_parts_do_not_each_ask_for_the_whole_margin():
    works, _ = planned({"KIT": product(demand(100, 3), A=1, B=1, C=1)}, A=6, B=6, C=6)
    assert not takes(works, "KIT", 80)
    assert works.order("KIT", 6, 100)["confirmed"] == 6


def test_a_part_is_not_kept_for_a_product_that_cannot_be_made():
    products = {"KIT": product(demand(100, 3), A=1, B=1)}
    for others in ({"B": 0}, {}):
        works, plans = planned(products, A=5, **others)
        assert takes(works, "A", 1)
        assert plans["KIT"].summary["bottleneck"] == "B"


def test_a_part_s_own_customers_count_against_products():
    resources = {"A": {"classes": demand(100, 3)}}
    works, _ = planned({"KIT": product(A=1, B=1)}, resources, A=5, B=50)
    assert not takes(works, "KIT", 60)
    assert takes(works, "KIT", 110)


def test_a_receipt_lowers_the_price_of_what_is_on_hand():
    products = {"KIT": product(demand(100, 1), A=1, B=1)}
    assert not takes(planned(products, A=4, B=50)[0], "KIT", 50, latest="2027-01-04")
    assert takes(planned(products, A={0: 4, 2: 40}, B=50)[0], "KIT", 50, latest="2027-01-04")


def test_another_warehouse_caps_the_price_of_the_near_one():
    ways = {"name": "near", "uses": {"NEAR": 1}}, {"name": "far", "uses": {"FAR": 1}, "cost": 12}
    works, plans = planned({"ITEM": product(demand(100, 3), *ways)}, NEAR=5, FAR=200)
    assert takes(works, "NEAR", 16)
    assert not takes(works, "NEAR", 8)
    assert plans["ITEM"].parameters["sales"] == pytest.approx({"near": 5, "far": 16}, abs=2)


def test_demand_reaches_the_parts_of_nested_products():
    products = {"SET": product(demand(300, 2), PAIR=2), "PAIR": product(A=2)}
    works, _ = planned(products, A=20)
    assert not takes(works, "PAIR", 130)
    assert takes(works, "PAIR", 155)


def test_a_full_line_is_kept_for_those_who_pay_most_an_hour():
    products = {"FINE": product(demand(100, 4), A=1, LINE=1), "SLOW": product(A=1, LINE=2)}
    resources, line = {"LINE": {"model": "capacity"}}, dict.fromkeys(range(30), 2)
    works, plans = planned(products, resources, A=500, LINE=line)
    assert takes(works, "FINE", 100)
    assert not takes(works, "SLOW", 100)
    assert plans["FINE"].summary["bottleneck"] == "LINE"


def test_a_member_with_a_policy_of_its_own_keeps_it():
    products = {"KIT": product(demand(100, 3), A=1, B=1), "ANY": product(B=1) | {"policy": "fcfs"}}
    works, plans = planned(products, {"A": {"policy": "fcfs"}}, A=5, B=5)
    assert [plans[name].parameters["shape"] for name in ("A", "ANY")] == ["first_come"] * 2
    assert takes(works, "ANY", 1)
    assert not takes(works, "B", 1)


def test_one_member_is_solved_with_the_others_that_are_given():
    works, _ = planned({"KIT": product(demand(100, 3), A=1, B=1)}, A=5, B=0)
    others = {name: (state, lambda *_: ()) for name, state in works.states.items()}
    assert solve(works.plant, works.states["A"], others=others) == works.solve()["A"]
    assert solve(works.plant, works.states["A"]).summary["bid_price"] > 90


def test_too_large_a_network_is_refused(monkeypatch):
    monkeypatch.setattr("planners.network.web._MOST_NUMBERS", 20)
    with pytest.raises(PlanningError, match=r"shorten planning\.window"):
        planned({"KIT": product(demand(100, 3), A=1, B=1)}, A=5, B=5)


def after_selling(weekly, days):
    """Two kits a day at 100 and two at 20, with no forecast, and B's receipts as given."""
    works = Works({"defaults": {}, "products": {"KIT": product(A=1, B=2) | {"late_cost": 50}}})
    works.supply("A", {0: 5000})
    works.supply("B", dict.fromkeys(range(0, 98, 7), weekly))
    random = np.random.default_rng(0)
    for works.today in range(days):
        for price in random.permutation([100, 100, 20, 20]).tolist():
            works.order("KIT", 1, price)
    works.today = days
    return works, works.plan()


def test_a_shortage_is_learned_from_a_product_s_orders():
    works, plans = after_selling(weekly=20, days=28)
    assert plans["KIT"].summary["expected_demand"] == pytest.approx(4 * 28, rel=0.1)
    assert plans["KIT"].summary["bottleneck"] == "B"
    assert plans["B"].summary["shortage_evidence"] == 1
    assert takes(works, "KIT", 100)
    assert not takes(works, "KIT", 20)


@pytest.mark.parametrize(("weekly", "days"), [(60, 28), (30, 3)])
def test_nothing_is_kept_back_with_enough_supply_or_little_evidence(weekly, days):
    works, _ = after_selling(weekly, days)
    assert takes(works, "KIT", 20)


def test_a_product_that_stopped_selling_is_planned_anew_with_its_next_order():
    works, _ = after_selling(weekly=20, days=14)
    works.today = 60
    assert works.plan()["KIT"].summary["demand"] == "stopped"
    revision = works.states["KIT"].position.revision
    assert works.order("KIT", 1, 1)["confirmed"] == 1
    assert works.states["KIT"].position.revision > revision

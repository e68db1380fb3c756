from copy import deepcopy

import pytest

from decision_engine import RefusalError
from tests.support.desk import day, lines_of
from tests.support.workshop import BIKES, Workshop

WEEK = dict.fromkeys(range(7), 2)


def bikes(frames=None, hamburg=0, line=WEEK, **own):
    settings = deepcopy(BIKES)
    for product in settings["products"].values():
        product.update(own)
    shop = Workshop(settings).stock(WHEEL=100)
    shop.supply("FRAME", frames or {0: 10})
    shop.supply("LINE", line)
    shop.supply("BIKE-HAM", {0: hamburg})
    return shop


def takes(answer):
    return {each["resource"]: lines_of(each) for each in answer["takes"]}


def kinds(answers):
    return [each["type"] for each in answers]


def test_a_kit_takes_each_part_and_is_partial_by_default():
    shop = bikes({0: 3})
    answer = shop.order("KIT", 5)
    assert (answer["outcome"], answer["code"], lines_of(answer)) == ("partial", "no_supply", {0: 3})
    assert takes(answer) == {"FRAME": {0: 3}, "WHEEL": {0: 6}}
    assert [each["seq"] for each in answer["takes"]] == [1, 1]
    assert shop.free("WHEEL") == {0: 94}


def test_a_product_that_takes_capacity_is_whole_by_default():
    assert bikes({0: 3}).order("BIKE", 5, due=5)["outcome"] == "rejected"


def test_parts_are_there_before_the_work_starts():
    answer = bikes().order("BIKE", 6, due=5)
    assert lines_of(answer) == {5: 6}
    assert takes(answer) == {"LINE": {3: 1, 4: 2}, "FRAME": {3: 6}, "WHEEL": {3: 12}}


def test_capacity_before_the_parts_come_is_of_no_use():
    answer = bikes({4: 10}).order("BIKE", 8, due=1, split=False)
    assert lines_of(answer) == {6: 8}
    assert takes(answer)["LINE"] == {4: 2, 5: 2}


def test_the_cheaper_way_comes_first_and_the_other_makes_up_the_rest():
    answer = bikes({0: 2}, hamburg=9).order("BIKE", 5, due=4)
    assert answer["outcome"] == "accepted"
    assert (takes(answer)["FRAME"], takes(answer)["BIKE-HAM"]) == ({3: 2}, {1: 3})
    assert answer["explain"]["margin"] == 5 * 900 - 2 * 140 - 3 * 212


def test_a_scarce_parts_bid_price_turns_the_order_to_the_dearer_way():
    settings = deepcopy(BIKES)
    spares = {"unit_price": 600, "orders_per_period": 5, "size": {"law": "poisson", "mean": 2}}
    settings["resources"]["FRAME"]["classes"] = {"spares": spares}
    shop = Workshop(settings).stock(FRAME=5, WHEEL=100, **{"BIKE-HAM": 1})
    shop.supply("LINE", WEEK)
    shop.solve_alone("FRAME")
    assert takes(shop.order("BIKE", 1, due=4)).keys() == {"BIKE-HAM"}
    cheap = shop.order("BIKE", 1, 400, due=4, order="SO-2")
    assert (cheap["outcome"], cheap["code"]) == ("rejected", "reserved")
    assert "FRAME" in takes(shop.order("BIKE", 1, 700, due=4, order="SO-3"))


def test_nested_products_add_up_their_days_and_quantities():
    products = {
        "WHEEL": {"ways": [{"uses": {"SPOKE": 32}, "days": 2}]},
        "BIKE": {"ways": [{"uses": {"WHEEL": 2, "SPOKE": 1}, "days": 1}]},
    }
    shop = Workshop({"defaults": {}, "products": products}).stock(SPOKE=140)
    answer = shop.order("BIKE", 3)
    assert lines_of(answer) == {3: 2}
    assert takes(answer) == {"SPOKE": {0: 128, 2: 2}}


def test_a_nested_product_leaves_the_part_that_its_parent_needs():
    products = {
        "UNIT": {"ways": [{"uses": {"B": 1}}, {"uses": {"A": 1}, "cost": 5}]},
        "SET": {"ways": [{"uses": {"UNIT": 1, "B": 1}}]},
    }
    shop = Workshop({"defaults": {}, "products": products}).stock(A=1, B=1)
    assert takes(shop.order("SET", 1)) == {"A": {0: 1}, "B": {0: 1}}


def test_a_products_days_are_workdays():
    shop = Workshop(calendar={"workdays": ["mon", "tue", "wed", "thu", "fri"]})
    shop.today = 3
    shop.stock(**{"BIKE-HAM": 1})
    assert lines_of(shop.order("BIKE", 1)) == {8: 1}


@pytest.mark.parametrize(
    ("packs", "expected"),
    [
        ({"multiple": 2}, {0: 2, 2: 6}),
        ({"min_delivery": 4}, {2: 9}),
        ({"min_delivery": 3}, {0: 3, 2: 6}),
        ({"min_delivery": 10}, {}),
    ],
)
def test_a_product_comes_in_its_own_packs(packs, expected):
    shop = bikes({0: 3, 2: 6}, **packs)
    assert lines_of(shop.order("KIT", 12)) == expected
    assert sum(shop.free("WHEEL").values()) == 100 - 2 * sum(expected.values())


def test_a_parts_safety_stock_is_for_firm_orders_only():
    settings = deepcopy(BIKES)
    settings["resources"]["FRAME"]["safety_stock"] = 2
    shop = Workshop(settings).stock(FRAME=5, WHEEL=100)
    assert shop.order("KIT", 5)["confirmed"] == 3
    assert shop.order("KIT", 1, 0, order="free goods")["code"] == "no_supply"
    assert shop.order("KIT", 5, order="SO-2", firm=True)["confirmed"] == 2


def test_changes_cancellations_and_shipments_reach_the_parts():
    shop = bikes()
    shop.order("KIT", 4, due=2)
    [more] = shop.send("order.changed", "KIT", order="SO-1", quantity=7)
    assert takes(more) == {"FRAME": {2: 7}, "WHEEL": {2: 14}}
    [too_many] = shop.send("order.changed", "KIT", order="SO-1", quantity=11, partial=False)
    assert (too_many["changed"], takes(too_many)["FRAME"]) == (False, {2: 7})
    [shipped] = shop.send("order.shipped", "KIT", order="SO-1", quantity=2)
    assert takes(shipped)["FRAME"] == {2: 5}
    [released] = shop.send("order.cancelled", "KIT", order="SO-1")
    assert takes(released) == {"FRAME": {}, "WHEEL": {}}
    assert [each["seq"] for each in released["takes"]] == [4, 4]
    assert (shop.free("FRAME"), shop.free("WHEEL")) == ({0: 8}, {0: 96})


def test_a_part_that_slips_is_told_on_the_customers_order():
    shop = bikes({1: 4})
    shop.order("KIT", 4, due=1)
    [warning] = shop.supply("FRAME", {1: 1, 5: 3}, through_seq=0)
    assert (warning["type"], warning["resource"]) == ("promise.at_risk", "KIT")
    assert (warning["order"], warning["short"], warning["parts"]) == ("SO-1", 3, ["FRAME"])
    assert lines_of({"lines": warning["proposal"]}) == {1: 1, 5: 3}
    [restored] = shop.supply("FRAME", {1: 4}, through_seq=0)
    assert (restored["type"], restored["order"]) == ("promise.restored", "SO-1")


@pytest.mark.parametrize("asked_of", ["KIT", "FRAME"])
def test_a_review_moves_all_parts_only_when_told_to(asked_of):
    shop = bikes({1: 4})
    shop.order("KIT", 4, due=1)
    shop.supply("FRAME", {5: 4}, through_seq=0)
    [proposed] = shop.send("backlog.reviewed", asked_of)
    assert (proposed["type"], lines_of(proposed)) == ("promise.proposed", {5: 4})
    assert shop.free("WHEEL") == {0: 100, 1: -8}
    [changed] = shop.send("backlog.reviewed", asked_of, apply=True)
    assert (changed["type"], takes(changed)) == (
        "promise.changed",
        {"FRAME": {5: 4}, "WHEEL": {5: 8}},
    )
    assert shop.send("backlog.reviewed", asked_of, apply=True) == []


def test_auto_puts_off_pulls_in_and_fills_a_backorder():
    shop = bikes({1: 4}, repromise="auto")
    shop.order("KIT", 6, due=1, backorder=True)
    assert lines_of(shop.supply("FRAME", {5: 4}, through_seq=0)[-1]) == {5: 4}
    assert lines_of(shop.supply("FRAME", {1: 9}, through_seq=0)[-1]) == {1: 6}
    assert shop.free("FRAME") == {1: 3}


def test_a_hold_keeps_the_parts_until_it_runs_out():
    shop = bikes({0: 2})
    terms = {"order": "Q", "quantity": 2, "unit_price": 900, "hold_until": f"{day(0)}T12:00:00"}
    shop.send("quote.requested", "KIT", **terms)
    assert shop.order("FRAME", 1)["outcome"] == "rejected"
    shop.today = 1
    answers = shop.send("order.arrived", "KIT", order="SO-2", quantity=2, unit_price=900)
    assert kinds(answers) == ["hold.expired", "order.decided"]
    assert answers[1]["outcome"] == "accepted"


def test_a_hold_ends_whole_when_one_part_is_lost():
    shop = bikes({0: 2})
    terms = {"order": "Q", "quantity": 2, "unit_price": 900, "hold_until": f"{day(3)}T12:00:00"}
    shop.send("quote.requested", "KIT", **terms)
    [expired] = shop.supply("FRAME", {0: 1})
    assert (expired["type"], expired["resource"], expired["order"]) == ("hold.expired", "KIT", "Q")
    assert (shop.free("FRAME"), shop.free("WHEEL")) == ({0: 1}, {0: 100})


def test_after_a_restore_a_cancellation_frees_no_part_that_may_have_left():
    shop = bikes({0: 4})
    shop.order("KIT", 4)
    for name in ("KIT", "FRAME", "WHEEL"):
        shop.send("store.accepted", name, seq=1000)
    with pytest.raises(RefusalError, match="FRAME lost promises"):
        shop.order("KIT", 1, order="SO-2")
    shop.stock(FRAME=0, WHEEL=92)
    shop.send("order.cancelled", "KIT", order="SO-1")
    assert shop.free("FRAME") == {}


def test_a_product_has_no_supply_of_its_own():
    with pytest.raises(RefusalError, match="KIT is a product"):
        bikes().supply("KIT", {0: 1})

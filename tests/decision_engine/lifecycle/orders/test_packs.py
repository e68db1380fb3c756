from decimal import Decimal
from itertools import product
from random import Random

import pytest

from decision_engine import RefusalError, ledger
from decision_engine.ledger.orders import Terms
from decision_engine.ledger.packs import packs_of
from tests.support.desk import Desk, day, lines_of

PRICED = {"elasticity": 2, "demand": [{"law": "uniform", "max": 1}]}
MODELS = {
    "stock": {},
    "capacity": {},
    "accounts": {},
    "lots": {"setup_cost": 1, "late_cost": 1},
    "priced": PRICED,
}


def stocked(supply, **settings):
    desk = Desk(policy="fcfs_backorder", **settings)
    desk.supply(supply)
    return desk


def moves(answers):
    return {each["order"]: lines_of(each) for each in answers if each["type"] == "promise.changed"}


def test_packing_delivers_the_most_that_any_deliveries_could():
    for seed in range(150):
        random = Random(seed)
        sizes = [random.randint(0, 6) for _ in range(3)]
        multiple, least = random.randint(1, 3), random.randint(1, 6)
        terms = Terms(Decimal(18), Decimal(1), None, 1, None, True, True)
        terms = terms._replace(multiple=Decimal(multiple), min_delivery=Decimal(least))
        allowed = [size for size in range(0, 19, multiple) if not 0 < size < least]
        ways = [
            way
            for way in product(allowed, repeat=3)
            if all(sum(way[:count]) <= sum(sizes[:count]) for count in (1, 2, 3))
        ]
        packed = dict(packs_of(terms, Decimal(1)).packed(ledger.merged(enumerate(sizes, 1))))
        best = max(ways, key=lambda way: (sum(way), way))
        assert tuple(packed.get(at, 0) for at in (1, 2, 3)) == best


@pytest.mark.parametrize(
    ("terms", "lines", "code"),
    [
        ({"quantity": 40, "multiple": 10}, {0: 20, 3: 10, 5: 10}, "too_late"),
        ({"quantity": 25, "multiple": 10}, {0: 20}, "pack_size"),
        ({"quantity": 25, "multiple": 10, "partial": False}, {}, "pack_size"),
        ({"quantity": 50, "multiple": 10, "latest": day(1)}, {0: 20}, "too_late"),
        ({"quantity": 60, "multiple": 20, "split": False}, {5: 40}, "no_supply"),
        ({"quantity": 40, "min_delivery": 20}, {0: 20, 5: 20}, "too_late"),
        ({"quantity": 30, "min_delivery": 20}, {3: 30}, "too_late"),
        ({"quantity": 5, "min_delivery": 20}, {0: 5}, "available"),
        ({"quantity": 90, "min_delivery": 50}, {}, "no_supply"),
        ({"quantity": 50, "min_delivery": 20, "backorder": True}, {3: 30}, "no_supply"),
    ],
)
def test_stock_is_delivered_in_packs(terms, lines, code):
    answer = stocked({0: 27, 3: 8, 5: 9}).order(**terms)
    assert (lines_of(answer), answer["code"]) == (lines, code)
    assert answer["reason"].startswith(("Nothing", f"{answer['confirmed']} of", "All"))


def test_a_few_late_units_do_not_hold_back_many_where_that_costs_more():
    desk = stocked({0: 28, 5: 9}, min_delivery=20, late_cost=10)
    assert lines_of(desk.quote(30)) == {0: 28}
    assert lines_of(desk.quote(30, min_delivery=0)) == {0: 28, 5: 2}


@pytest.mark.parametrize("model", MODELS)
def test_no_model_confirms_part_of_a_pack(model):
    desk = Desk(model=model, multiple=10, **MODELS[model])
    desk.supply({0: 100})
    asks = [{"partial": False}, {"partial": True}, {"multiple": 5}]
    answers = [desk.order(25, **terms) for terms in asks]
    assert [each["confirmed"] for each in answers] == [0, 20, 25]
    assert answers[1]["reason"].startswith("20 of 25 confirmed")
    assert answers[1]["reason"].endswith("each delivery is a multiple of 10.")


def test_a_change_is_packed_again():
    desk = stocked({0: 20, 3: 20}, multiple=5, min_delivery=20)
    desk.order(40, order="A")
    assert lines_of(desk.send("order.changed", order="A", quantity=30)[0]) == {3: 30}
    assert lines_of(desk.send("order.changed", order="A", quantity=27)[0]) == {3: 25}


def test_an_order_with_a_broken_pack_can_still_move():
    desk = stocked({0: 40}, multiple=10)
    desk.order(40, order="A")
    desk.send("order.shipped", order="A", quantity=7)
    assert lines_of(desk.send("order.changed", order="A", due=day(4))[0]) == {0: 7, 4: 33}


def test_new_dates_and_backorders_come_in_packs():
    desk = stocked({1: 40}, multiple=10, min_delivery=20, repromise="auto")
    desk.order(40, order="A", due=day(1))
    desk.order(40, order="B", backorder=True)
    assert moves(desk.supply({1: -3, 4: 22})) == {"A": {1: 20, 4: 20}}
    assert moves(desk.supply({1: 17, 4: 18})) == {"B": {4: 20}}
    assert moves(desk.supply({1: 17, 4: -2, 6: 5})) == {"B": {4: 20, 6: 20}}


@pytest.mark.parametrize("terms", [{"partial": False}, {"min_delivery": 25}])
def test_a_backorder_gets_no_part_that_the_order_could_not_have_had(terms):
    desk = stocked({0: 0}, multiple=10, repromise="auto")
    desk.order(25, backorder=True, **terms)
    assert desk.supply({0: 90}) == []


def test_a_pack_holds_whole_steps():
    with pytest.raises(ValueError, match=r"multiple \(2.5\) must be a multiple of step"):
        Desk(multiple=2.5)
    with pytest.raises(RefusalError, match="multiple: must be a multiple of PUMP's step"):
        stocked({0: 9}).order(5, multiple=2.5)

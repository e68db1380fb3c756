import random

import pytest
from pydantic import ValidationError

from tests.support.desk import Desk, day, lines_of
from tests.support.plants import two_classes

PROMISED = ("outcome", "confirmed", "lines")


def planned(**resource):
    desk = Desk(**two_classes(**resource))
    desk.supply({0: 60, 3: 40, 9: 70})
    desk.solve()
    return desk


def test_the_answers_are_those_of_first_come_with_backorders():
    advising, plain = planned(mode="advise"), planned(policy="fcfs_backorder")
    draw = random.Random(1)
    for advising.today in range(12):
        plain.today = advising.today
        for name in ("spot", "key"):
            terms = {"quantity": draw.randint(1, 25), "customer": name}
            ours, theirs = advising.order(**terms), plain.order(**terms)
            assert [ours[key] for key in (*PROMISED, "policy", "reason")] == [
                theirs[key] for key in (*PROMISED, "policy", "reason")
            ]
            assert "advice" in ours
            assert "advice" not in theirs


@pytest.mark.parametrize("name", ["spot", "key"])
def test_the_advice_is_what_the_policy_would_have_answered(name):
    decided = planned().order(80, name)
    assert planned(mode="advise").order(80, name)["advice"] == {k: decided[k] for k in PROMISED}


def test_new_orders_are_totalled_and_quotes_are_not():
    desk = planned(mode="advise")
    desk.quote(10, "spot")
    assert desk.order(10, "spot")["advice"]["confirmed"] == 0
    assert desk.order(5, "key")["advice"]["confirmed"] == 5
    assert desk.state.position.model_state["advice"] == {
        "orders": 2,
        "different": 1,
        "units_fewer": 10,
        "margin_fewer": 200,
        "units_more": 0,
        "margin_more": 0,
    }


def test_capacity_is_advised_on_against_first_come():
    size = {"law": "table", "values": [8], "chances": [1]}
    classes = {"key": {"unit_price": 100, "orders_per_period": 3, "size": size, "lead_time": 2}}
    desk = Desk(model="capacity", mode="advise", classes=classes)
    desk.supply(dict.fromkeys(range(10), 8))
    desk.solve()
    answer = desk.order(8, unit_price=1, due=day(2))
    assert (answer["policy"], lines_of(answer)) == ("fcfs", {2: 8})
    assert answer["advice"]["outcome"] == "rejected"


@pytest.mark.parametrize("model", ["lots", "priced"])
def test_a_model_with_no_first_come_rule_refuses_the_mode(model):
    with pytest.raises(ValidationError, match="mode: Input should be 'decide'"):
        Desk(model=model, mode="advise")

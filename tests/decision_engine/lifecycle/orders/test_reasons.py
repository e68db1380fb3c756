import re
from typing import get_args

import pytest

from decision_engine.lifecycle.orders.reasons import CAUSES
from decision_engine.schema.answers import Code
from tests.support.desk import Desk, day
from tests.support.plants import two_classes
from tests.support.servers import ROOT


@pytest.fixture
def desk():
    desk = Desk(**two_classes(unit_cost=8))
    desk.supply({0: 20, 9: 10})
    desk.solve()
    return desk


@pytest.mark.parametrize(
    ("quantity", "terms", "code", "why"),
    [
        (5, {}, "available", f"All 5 confirmed for {day(0)}."),
        (40, {}, "no_supply", "no more is available."),
        (40, {"partial": False}, "no_supply", "only 30 are available, and it must be taken whole."),
        (30, {}, "too_late", f"in part after the due date of {day(0)}."),
        (30, {"latest": day(8)}, "too_late", f"the rest cannot be supplied before {day(9)}."),
        (5, {"due": day(-2), "latest": day(-1)}, "due_passed", f"{day(-1)}, has passed."),
        (5, {"unit_price": 20}, "reserved", "it cannot be offered at present."),
        (5, {"unit_price": 7}, "below_cost", "it cannot be supplied on these terms."),
    ],
)
def test_the_code_gives_the_cause_and_the_reason_suits_the_customer(
    desk, quantity, terms, code, why
):
    terms = {"unit_price": 900} | terms
    for answer in (desk.quote(quantity, **terms), desk.order(quantity, **terms)):
        assert (answer["code"], answer["reason"][-len(why) :]) == (code, why)


def test_supply_that_is_not_worth_the_wait_is_too_late_and_not_reserved():
    desk = Desk(**two_classes())
    desk.supply({9: 900})
    desk.solve()
    assert desk.order(5, "spot")["code"] == "too_late"


def test_a_lead_time_that_ends_after_the_latest_date_is_too_late():
    desk = Desk(model="lots", setup_cost=1, late_cost=1, classes={"c": {"lead_time": 3}})
    answer = desk.order(5, latest=day(2))
    assert (answer["code"], day(3) in answer["reason"]) == ("too_late", True)


def test_a_change_that_is_not_met_tells_its_cause_in_the_code_and_its_figures_in_explain(desk):
    desk.order(5, order="a", unit_price=900)
    [answer] = desk.send("order.changed", order="a", unit_price=20)
    assert (answer["changed"], answer["code"]) == (False, "reserved")
    assert answer["explain"]["opportunity_cost"] > answer["explain"]["margin"]


@pytest.mark.parametrize(
    ("quantity", "price", "code"),
    [(5, 900, "available"), (5, 20, "reserved"), (5, 7, "below_cost"), (40, 900, "no_supply")],
)
def test_a_decision_that_was_stored_with_no_code_is_repeated_with_one(desk, quantity, price, code):
    first = desk.order(quantity, order="a", unit_price=price)
    order = desk.records.order("a")
    old = order.promise._replace(code=None, reason="Others earn more.")
    desk.records.add([order._replace(promise=old)])
    again = desk.order(quantity, order="a", unit_price=price)
    assert again["code"] == code
    assert [again[key] for key in ("seq", "lines", "reason")] == [
        first[key] for key in ("seq", "lines", "reason")
    ]


def test_each_code_is_in_the_manual_and_has_words_for_the_planner():
    table = (ROOT / "docs" / "orders.md").read_text().split("## Codes")[1].split("---|\n")[1]
    assert {*re.findall(r"^\| `(\w+)`", table, re.MULTILINE)} == {*get_args(Code)} == {*CAUSES}

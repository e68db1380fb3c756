import pytest

from decision_engine import MemoryRecords, RefusalError, ResourceState, parse_event, step
from tests.support.desk import day, lines_of
from tests.support.workshop import Workshop, line

PLAIN = {"defaults": {}}
SCARCE = {
    "classes": {
        "key": {"unit_price": 100, "orders_per_period": 5, "size": {"law": "poisson", "mean": 3}}
    }
}


def outcomes(answers):
    return [each["outcome"] for each in answers]


def test_each_line_is_answered_and_then_the_basket():
    shop = Workshop(PLAIN).stock(A=5, B=1)
    answers = shop.basket(line("A", 2), line("B", 3), customer="K1")
    assert [each["type"] for each in answers] == [*["order.decided"] * 2, "basket.decided"]
    assert outcomes(answers) == ["accepted", "partial", "partial"]
    assert {each["customer"] for each in answers} == {"K1"}
    assert len({each["id"] for each in answers}) == 3
    assert (shop.free("A"), shop.free("B")) == ({0: 3}, {})


def test_a_complete_basket_takes_nothing_if_one_line_is_short():
    shop = Workshop(PLAIN).stock(A=5, B=1)
    answers = shop.basket(line("A", 2), line("B", 3), complete=True)
    assert outcomes(answers) == ["rejected"] * 3
    assert [each["code"] for each in answers[:2]] == ["incomplete", "no_supply"]
    assert (shop.free("A"), shop.free("B")) == ({0: 5}, {0: 1})


def test_two_lines_cannot_have_the_same_units():
    shop = Workshop().stock(FRAME=3, WHEEL=20)
    answers = shop.basket(line("FRAME", 2, 500), line("KIT", 2, 900), complete=True)
    assert outcomes(answers)[-1] == "rejected"
    answers = shop.basket(line("FRAME", 2, 500), line("KIT", 2, 900), basket="SO-10")
    assert [each["confirmed"] for each in answers[:2]] == [2, 1]


@pytest.mark.parametrize("complete", [True, False])
def test_together_waits_for_the_last_line(complete):
    shop = Workshop(PLAIN).stock(A=5)
    shop.supply("B", {0: 1, 4: 5})
    answers = shop.basket(line("A", 2), line("B", 3), together=True, complete=complete)
    assert [lines_of(each) for each in answers[:2]] == [{4: 2}, {4: 3}]
    assert outcomes(answers) == ["late"] * 3


def test_together_never_passes_a_lines_latest_date():
    shop = Workshop(PLAIN).stock(A=5)
    shop.supply("B", {4: 5})
    lines = line("A", 2, latest=2), line("B", 3)
    assert outcomes(shop.basket(*lines, together=True, complete=True))[-1] == "rejected"
    answers = shop.basket(*lines, together=True, basket="SO-10")
    assert [lines_of(each) for each in answers[:2]] == [{}, {4: 3}]


def test_a_dear_line_carries_a_cheap_one_as_far_as_its_margin_goes():
    shop = Workshop({"resources": {"A": SCARCE, "B": {}}}).stock(A=10, B=10)
    shop.solve_alone("A")
    cheap = line("A", 2, 10)
    assert outcomes(shop.basket(cheap, line("B", 1, 500)))[:2] == ["rejected", "accepted"]
    too_little = shop.basket(cheap, line("B", 1, 100), complete=True, basket="SO-10")
    assert outcomes(too_little) == ["rejected"] * 3
    answers = shop.basket(cheap, line("B", 1, 500), complete=True, basket="SO-11")
    assert outcomes(answers) == ["accepted"] * 3
    assert answers[0]["explain"]["margin"] == 20
    assert answers[0]["explain"]["carried"] == pytest.approx(180, abs=1)


def test_a_line_is_an_order_like_any_other_from_then_on():
    shop = Workshop(PLAIN).stock(A=5, B=5)
    shop.basket(line("A", 2), line("B", 3), complete=True, together=True)
    [released] = shop.send("order.cancelled", "B", order="SO-9/2")
    assert released["quantity"] == 3
    assert (shop.free("A"), shop.free("B")) == ({0: 3}, {0: 5})


@pytest.mark.parametrize("terms", [{}, {"complete": True}, {"complete": True, "together": True}])
def test_a_basket_that_comes_again_gets_the_same_answers_and_takes_no_more(terms):
    shop = Workshop(PLAIN).stock(A=5)
    shop.supply("B", {3: 5})
    first, again = (shop.basket(line("A", 2), line("B", 3), **terms) for _ in range(2))
    assert [(lines_of(each), each["seq"]) for each in again[:2]] == [
        (lines_of(each), each["seq"]) for each in first[:2]
    ]
    assert sum(shop.free("A").values()) == 3


def test_a_quote_books_nothing_and_a_held_one_keeps_every_line():
    shop = Workshop().stock(FRAME=3, WHEEL=20)
    lines = line("FRAME", 1, 500), line("KIT", 2, 900)
    [quoted] = shop.basket(*lines, kind="basket.requested", complete=True)
    assert (quoted["type"], outcomes(quoted["lines"])) == ("basket.quoted", ["accepted"] * 2)
    assert shop.free("FRAME") == {0: 3}
    until = f"{day(1)}T12:00:00"
    [held] = shop.basket(*lines, kind="basket.requested", complete=True, hold_until=until)
    assert held["hold_until"].startswith(until)
    assert shop.order("FRAME", 1)["outcome"] == "rejected"
    assert outcomes(shop.basket(*lines, complete=True)) == ["accepted"] * 3
    assert (shop.free("FRAME"), shop.free("WHEEL")) == ({}, {0: 16})


def test_an_incomplete_quote_holds_no_line():
    shop = Workshop(PLAIN).stock(A=5, B=1)
    terms = {"kind": "basket.requested", "complete": True, "hold_until": f"{day(1)}T12:00:00"}
    [quoted] = shop.basket(line("A", 2), line("B", 3), **terms)
    assert "hold_until" not in quoted
    assert shop.free("A") == {0: 5}


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ([line("FRAME", 1), line("SEAT", 1)], "lines.1.resource: 'SEAT' is unknown"),
        ([line("FRAME", 1), line("WHEEL", 0.5)], "lines.1.quantity: must be a multiple"),
        ([line("FRAME", 1), line("WHEEL", -1)], "lines.1.quantity: must be greater than 0"),
        ([line("FRAME", 1, order="X")] * 2, "lines.1.order: 'X' comes twice"),
        ([line("FRAME", 1)] * 501, "at most 500, not 501"),
        ([], "lines: "),
    ],
)
def test_one_bad_line_refuses_the_whole_basket_by_name(lines, cause):
    shop = Workshop().stock(FRAME=3, WHEEL=20)
    with pytest.raises(RefusalError, match=cause):
        shop.basket(*lines)
    assert shop.free("FRAME") == {0: 3}


def test_the_step_for_one_resource_names_the_entry_for_several():
    shop = Workshop()
    basket = shop.fields("basket.arrived", basket="B", lines=[line("FRAME", 1, order="X")])
    order = shop.fields("order.arrived", **line("KIT", 1, order="X"))
    for event in map(parse_event, (basket, order)):
        with pytest.raises(RefusalError, match="step_together"):
            step(shop.plant, ResourceState(event.resource), MemoryRecords(), event)

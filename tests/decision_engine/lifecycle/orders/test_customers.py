import pytest

from decision_engine import RefusalError
from tests.support.desk import Desk
from tests.support.plants import two_classes

CUSTOMERS = {"customers": {"K1": {"class": "key"}, "K2": {"class": "gold"}}}


def arrive(desk, kind="order.arrived", **fields):
    return desk.send(kind, **{"order": "SO-1", "quantity": 2, **fields})[0]


@pytest.fixture
def desk():
    desk = Desk(plant=CUSTOMERS, **two_classes())
    desk.supply({0: 10})
    return desk


def test_every_answer_about_an_order_repeats_its_customer(desk):
    answers = [
        arrive(desk, "quote.requested", customer="K1"),
        arrive(desk, customer="K1"),
        arrive(desk, "order.changed", quantity=5),
        *desk.supply({0: -1}),
        *desk.supply({0: 0}),
        arrive(desk, "order.shipped"),
        arrive(desk, "order.cancelled"),
    ]
    assert len({each["type"] for each in answers}) == 6
    assert {each["customer"] for each in answers} == {"K1"}


@pytest.mark.parametrize(
    ("fields", "margin"),
    [
        ({"customer": "K1"}, 200),
        ({"customer": "K1", "class": "spot"}, 40),
        ({"customer": "K1", "unit_price": 7}, 14),
        ({"customer": "K2", "unit_price": 7}, 14),
    ],
)
def test_a_listed_customer_gives_its_class_to_orders_that_name_none(desk, fields, margin):
    assert arrive(desk, **fields)["explain"]["margin"] == margin


def test_an_unlisted_customer_needs_a_price(desk):
    with pytest.raises(RefusalError, match="unit_price"):
        arrive(desk, customer="K3")


@pytest.mark.parametrize("value", ["", None, {"name": "Smith"}])
def test_a_customer_that_is_no_name_is_passed_over(desk, value):
    assert "customer" not in arrive(desk, customer=value, unit_price=7)


def test_an_order_stored_without_its_customer_can_be_sent_again_with_it(desk):
    first = arrive(desk, unit_price=7)
    assert arrive(desk, unit_price=7, customer="K1")["seq"] == first["seq"]


def test_an_order_cannot_be_sent_again_for_another_customer(desk):
    arrive(desk, unit_price=7, customer="K1")
    with pytest.raises(RefusalError, match="other terms"):
        arrive(desk, unit_price=7, customer="K3")

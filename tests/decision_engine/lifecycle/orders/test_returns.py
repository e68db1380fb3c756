import pytest

from decision_engine import RefusalError
from tests.support.desk import Desk


def shipped(**resource):
    desk = Desk(**resource)
    desk.supply({0: 50})
    desk.order(30, order="a")
    desk.send("order.shipped", order="a", quantity=20)
    return desk


def give_back(desk, **fields):
    answer = desk.send("order.returned", order="a", **fields)[0]
    return answer["quantity"], answer["restocked"], answer["excess"]


@pytest.mark.parametrize(("fields", "restocked"), [({}, 8), ({"restock": False}, 0)])
def test_a_return_is_free_again_unless_it_is_not_restocked(fields, restocked):
    desk = shipped()
    assert (give_back(desk, quantity=8, **fields), desk.free()) == (
        (8, restocked, 0),
        20 + restocked,
    )
    assert desk.send("order.cancelled", order="a")[0]["quantity"] == 10


def test_no_more_comes_back_than_was_shipped():
    desk = shipped()
    desk.send("order.shipped", order="a", quantity=12)
    assert [give_back(desk, quantity=20) for _ in range(3)] == [
        (20, 20, 0),
        (12, 12, 8),
        (0, 0, 20),
    ]
    assert desk.free() == 50


def test_a_return_with_no_quantity_is_of_all_that_was_shipped():
    assert give_back(shipped()) == (20, 20, 0)


@pytest.mark.parametrize(
    ("figure", "fields"),
    [
        (20, {"through_seq": 2}),
        (28, {"through_seq": 3}),
        (28, {"through_seq": 2, "reflects": ["r"]}),
    ],
)
def test_a_return_is_counted_once_whether_the_figure_holds_it_or_not(figure, fields):
    desk = shipped()
    assert desk.send("order.returned", order="a", quantity=8, id="r")[0]["seq"] == 3
    desk.supply({0: figure}, **fields)
    assert desk.free() == 28


def test_a_return_can_cover_a_promise_at_risk():
    desk = shipped()
    desk.supply({0: -5}, through_seq=2)
    assert desk.send("order.returned", order="a", quantity=5)[-1]["type"] == "promise.restored"


def test_capacity_that_was_used_does_not_come_back():
    desk = shipped(model="capacity")
    assert (give_back(desk, quantity=8), desk.free()) == ((8, 0, 0), 20)


def test_a_return_for_an_unknown_order_is_refused():
    with pytest.raises(RefusalError, match="order: 'a'"):
        give_back(Desk())

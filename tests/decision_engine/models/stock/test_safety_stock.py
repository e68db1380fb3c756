import pytest

from tests.support.desk import Desk, day, lines_of
from tests.support.plants import two_classes


def desk_of(supply, **settings):
    desk = Desk(policy="fcfs_backorder", safety_stock=20, **settings)
    desk.supply(supply)
    return desk


def test_only_firm_orders_are_promised_it():
    desk = desk_of({0: 30, 4: 5})
    assert lines_of(desk.quote(40, unit_price=0)) == {0: 10, 4: 5}
    answer = desk.order(40)
    assert (lines_of(answer), answer["explain"]["safety_stock"]) == ({0: 10, 4: 5}, 20)
    assert desk.order(40, firm=True)["confirmed"] == 20


def test_a_backorder_waits_until_it_is_made_up():
    desk = desk_of({0: 5}, repromise="auto")
    desk.order(10, backorder=True)
    assert desk.supply({0: 20}) == []
    assert [lines_of(each) for each in desk.supply({0: 20, 3: 4})] == [{3: 4}]


def test_it_covers_a_promise_when_stock_is_lost():
    desk = desk_of({0: 30})
    desk.order(10, order="A")
    assert desk.supply({0: 5}) == []
    assert lines_of(desk.send("order.changed", order="A", due=day(2))[0]) == {2: 10}


def test_a_firm_quote_cannot_hold_it_for_a_plain_order():
    desk = desk_of({0: 30})
    desk.quote(30, order="A", firm=True, hold_until=f"{day(1)}T12:00:00")
    assert desk.order(30, order="A")["confirmed"] == 10


def test_what_would_eat_into_it_is_marked_for_replenishment():
    desk = desk_of({0: 30}, replenish_days=3, promise_replenishment=True)
    lines = [(each["quantity"], each.get("source")) for each in desk.order(15)["lines"]]
    assert lines == [(10, None), (5, "replenishment")]


def test_the_plan_is_that_of_so_much_less_stock():
    plans = []
    for kept in (0, 20):
        desk = Desk(**two_classes(), safety_stock=kept)
        desk.supply({0: 30 + kept, 9: 40})
        plans.append(desk.solve().parameters)
    assert plans[0] == plans[1]


def test_another_model_refuses_the_key():
    with pytest.raises(ValueError, match="unknown key 'safety_stock'"):
        Desk(model="capacity", safety_stock=1)

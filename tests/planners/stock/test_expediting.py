import pytest

from planners.purchasing import purchase_hints
from tests.support.desk import START, Desk

_SIZE = {"law": "uniform", "min": 9, "max": 11}
_CLASSES = {"all": {"unit_price": 100, "orders_per_period": 1, "size": _SIZE}}


def hints(desk, action):
    orders = list(desk.records.open_orders())
    found = purchase_hints(desk.plant, desk.state, desk.records.recent_orders, orders)
    return [each for each in found if each.action == action]


def selling(supply):
    desk = Desk(unit_cost=40, late_cost=2, holding_cost=0.01, classes=_CLASSES)
    desk.supply(supply)
    return desk


def test_an_empty_shelf_gains_the_lateness_that_an_earlier_receipt_spares():
    [hint] = hints(selling({11: 2000}), "expedite")
    wait = hint.to - START.toordinal()
    spared = 10 * 2 * (sum(range(12)) - sum(range(wait + 1)))
    assert wait <= 5
    assert hint.gain == pytest.approx(spared - 2000 * 0.01 * (11 - wait), rel=0.1)


def test_ample_stock_lets_a_receipt_come_later():
    desk = selling({0: 2000, 7: 100})
    [hint] = hints(desk, "postpone")
    assert (hint.to - START.toordinal(), hint.gain) == (35, pytest.approx(28))
    assert hints(desk, "expedite") == hints(desk, "buy") == []


def test_more_is_worth_buying_of_what_runs_out():
    [hint] = hints(selling({0: 100}), "buy")
    assert 0.5 * 60 < hint.gain / float(hint.quantity) <= 60


def test_a_promise_at_risk_is_saved_even_with_no_forecast():
    desk = Desk(policy="fcfs_backorder", late_cost=2)
    desk.supply({5: 10})
    desk.order(10, firm=True)
    desk.send("forecast.updated", classes={})
    desk.supply({5: -10, 9: 10})
    [hint] = hints(desk, "expedite")
    assert hint.promises_saved == 1
    assert hint.to - START.toordinal() <= 5
    assert hint.gain >= 10 * 2 * 4

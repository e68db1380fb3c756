from tests.support.desk import Desk, day


def named(answers):
    return [(each["type"], each["order"], each.get("short")) for each in answers]


def three_orders():
    desk = Desk()
    desk.supply({0: 30})
    for name, price in (("middle", 50), ("cheap", 10), ("dear", 90)):
        desk.order(10, order=name, unit_price=price)
    return desk


def test_the_least_valuable_promises_are_named_first():
    assert named(three_orders().supply({0: -14})) == [
        ("promise.at_risk", "cheap", 10),
        ("promise.at_risk", "middle", 4),
    ]


def test_a_shortage_is_announced_once_and_so_is_its_end():
    desk = three_orders()
    desk.supply({0: -4})
    assert desk.supply({0: -4}) == []
    assert named(desk.send("order.cancelled", order="dear"))[1:] == [
        ("promise.restored", "cheap", None)
    ]


def test_a_promise_that_cannot_ease_the_shortage_is_not_named():
    desk = Desk()
    desk.supply({0: 10, 5: 10})
    desk.order(10, order="dear now", unit_price=90)
    desk.order(10, order="cheap later", unit_price=10, due=day(6))
    assert named(desk.supply({5: 20}, through_seq=0)) == [("promise.at_risk", "dear now", 10)]


def test_shipped_units_are_not_at_risk():
    desk = three_orders()
    desk.send("order.shipped", order="cheap")
    assert named(desk.supply({0: -4})) == [("promise.at_risk", "middle", 4)]

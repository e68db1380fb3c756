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


def test_a_firm_order_is_the_last_to_lose_supply():
    desk = three_orders()
    desk.supply({0: 10})
    desk.order(10, order="firm", unit_price=1, firm=True)
    assert [name for _, name, _ in named(desk.supply({0: -30}))] == ["cheap", "middle", "dear"]


def slipped(**more):
    desk = Desk(policy="fcfs")
    desk.supply({2: 30})
    desk.order(30, order="A", due=day(2), **more)
    assert named(desk.supply({2: -30, 6: 30})) == [("promise.at_risk", "A", 30)]
    return desk


def test_a_promise_whose_date_passed_while_it_was_short_stays_at_risk_until_it_has_a_new_one():
    desk = slipped()
    assert desk.go_to(6) == desk.supply({6: 5}) == []
    assert desk.records.order("A").short == 30
    decided, restored = desk.send("order.changed", order="A", due=day(7))
    assert (decided["changed"], restored["type"]) == (True, "promise.restored")


def test_supply_that_comes_on_the_promised_day_restores_the_promise():
    desk = slipped()
    desk.go_to(2)
    assert named(desk.supply({2: 0})) == [("promise.restored", "A", None)]


def test_a_delivery_that_was_covered_on_its_day_is_not_missed():
    desk = Desk(policy="fcfs_backorder")
    desk.supply({0: 10, 5: 10})
    desk.order(20, order="A")
    assert named(desk.supply({5: -10})) == [("promise.at_risk", "A", 10)]
    desk.go_to(3)
    assert named(desk.supply({})) == [("promise.restored", "A", None)]


def test_a_missed_promise_takes_no_supply_from_one_that_can_be_kept():
    desk = Desk(policy="fcfs")
    desk.supply({2: 10, 8: 10})
    desk.order(10, order="dear", due=day(2))
    desk.order(10, order="cheap", due=day(8), unit_price=1)
    assert named(desk.supply({2: -10})) == [("promise.at_risk", "dear", 10)]
    desk.go_to(4)
    assert desk.supply({4: -10}) == []

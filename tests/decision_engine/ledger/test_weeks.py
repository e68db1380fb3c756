from datetime import UTC, datetime

from decision_engine.ledger.weeks import WEEKS_KEPT
from tests.support.desk import Desk, day


def weeks_of(desk):
    return [*desk.state.weeks, desk.state.position.week]


def test_a_week_holds_its_totals_and_its_largest_orders():
    desk = Desk()
    for quantity in (5, 1, 9, 2, 7):
        desk.order(quantity, unit_price=10)
    [week] = weeks_of(desk)
    assert (week.orders, week.units, week.revenue) == (5, 24, 240)
    assert [each.quantity for each in week.largest] == [9, 7, 5]


def test_changes_and_cancellations_reach_the_week_of_the_order():
    desk = Desk()
    desk.supply({0: 100})
    first, second = desk.order(10)["order"], desk.order(20)["order"]
    desk.go_to(15)
    desk.order(1)
    desk.send("order.cancelled", order=first)
    desk.send("order.changed", order=second, quantity=25)
    assert [(week.orders, week.units) for week in weeks_of(desk)] == [(1, 25), (1, 1)]


def test_past_orders_sent_late_go_into_their_own_weeks():
    desk, now = Desk(), datetime(2027, 3, 1, tzinfo=UTC).timestamp()
    for offset in (30, 2, 16, 3, -3000):
        fields = {"order": str(offset), "quantity": 1, "unit_price": 1, "time": day(offset)}
        desk.take(desk.event("order.arrived", **fields), now)
    assert [week.orders for week in weeks_of(desk)] == [2, 1, 1]


def test_the_record_ends_after_two_years():
    desk = Desk()
    for desk.today in range(0, 1000, 7):
        desk.order(1)
    assert len(desk.state.weeks) == WEEKS_KEPT


def test_only_new_supply_counts_as_added():
    desk = Desk()
    desk.supply({0: 10, 5: 10})
    desk.order(4)
    desk.go_to(7)
    desk.supply({7: 6, 9: 10})
    desk.go_to(14)
    desk.supply({14: 16, 24: 30})
    seen = [week.supply for week in weeks_of(desk)]
    assert [(each.level, each.added, each.lead) for each in seen] == [
        (20, 0, 0),
        (16, 0, 0),
        (46, 30, 10),
    ]

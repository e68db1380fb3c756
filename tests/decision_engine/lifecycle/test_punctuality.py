from collections import defaultdict
from decimal import Decimal

import pytest

from connector.live.store import formats
from decision_engine import MemoryRecords, Plant, RefusalError, parse_event, step_together
from planners import solve
from tests.support.desk import Desk, day, lines_of

_WAITING = {"policy": "fcfs_backorder", "backorder_periods": 60}


def tally(desk):
    [only] = desk.state.position.punctuality.own()
    return only


def listed(desk, on_hand, *receipts, **fields):
    receipts = [
        {"date": day(offset), "quantity": size, "id": name, "supplier": supplier}
        for offset, size, name, supplier in receipts
    ]
    desk.send("supply.stated", on_hand=on_hand, receipts=receipts, open_orders=[], **fields)


def with_record(delays, **settings):
    """One receipt of 100 every 20 days, and then one more that is due in 10. Nothing is in."""
    desk = Desk(**_WAITING | settings)
    for number, delay in enumerate(delays):
        due = 20 * number + 10
        desk.today = due - 10
        desk.supply({due: 100})
        desk.today = due
        desk.supply({due + delay: 100})
        desk.today = due + delay
        desk.order(100, firm=True)
    desk.today = 20 * len(delays)
    desk.supply({desk.today + 10: 100})
    return desk


def test_a_net_figure_shows_a_delay_beside_promises_and_a_new_purchase():
    desk = Desk(**_WAITING)
    desk.supply({0: 10, 7: 100})
    desk.order(40)
    desk.today = 7
    desk.supply({7: -30, 12: 100, 21: 120})
    assert tally(desk).days_late == ((5, 1),)


def test_a_delay_that_is_told_the_day_after_is_no_receipt_in_time():
    desk = Desk(**_WAITING)
    desk.supply({3: 100})
    desk.today = 3
    desk.supply({3: 100})
    desk.today = 4
    desk.supply({9: 100})
    assert (tally(desk).receipts, tally(desk).days_late) == (1, ((6, 1),))


def test_a_receipt_that_is_held_as_overdue_is_late_until_it_comes():
    desk = Desk(**_WAITING, overdue_receipts="hold")
    desk.supply({3: 100})
    for desk.today in (4, 5):
        desk.supply({3: 100})
    desk.today = 6
    desk.supply({6: 100})
    assert tally(desk).days_late == ((3, 1),)


def test_a_receipt_that_comes_short_counts():
    desk = Desk(**_WAITING)
    desk.supply({7: 100})
    desk.today = 7
    desk.supply({7: 60})
    assert (tally(desk).percent_short, tally(desk).days_late) == (((40, 1),), ())


@pytest.mark.parametrize(
    "figures",
    [
        {7: {7: 150, 21: 100}},  # it came, and a like one is ordered
        {7: {7: 148, 21: 100}},  # beside a small sale that we never saw
        {3: {3: 150}},  # early
        {3: {3: 50}},  # cancelled by the buyer
        {2: {2: 20, 7: 100}, 7: {7: 90}},  # this ERP sells much elsewhere
    ],
)
def test_other_changes_are_no_fault_of_the_supplier(figures):
    desk = Desk(**_WAITING)
    desk.supply({0: 50, 7: 100})
    for desk.today, figure in figures.items():
        desk.supply(figure)
    assert not desk.state.position.punctuality.has_faults


@pytest.mark.parametrize("names", [("P1", "P2", "P3"), (None, None, None)])
def test_listed_receipts_are_followed_by_supplier(names):
    desk = Desk(**_WAITING)
    listed(desk, 0, (5, 100, names[0], "good"), (5, 70, names[1], "bad"))
    desk.today = 5
    listed(desk, 100, (9, 70, names[1], "bad"), (19, 100, names[2], "good"))
    desk.today = 9
    listed(desk, 135, (19, 100, names[2], "good"))
    good, bad = desk.state.position.punctuality.own()
    assert (good.supplier, good.receipts, good.has_faults) == ("good", 1, False)
    assert (bad.days_late, bad.percent_short) == (((4, 1),), ((50, 1),))
    assert "on_time_chance" not in desk.order(200)["lines"][-1]


def test_a_listed_receipt_that_stays_overdue_is_late_until_it_is_gone():
    desk = Desk(**_WAITING)
    for desk.today in (0, 6, 7):
        listed(desk, 0, (5, 100, "P1", "S"))
    desk.today = 8
    listed(desk, 100)
    assert tally(desk).days_late == ((2, 1),)


def test_a_punctual_supplier_changes_no_answer():
    plain, careful = with_record([0] * 4), with_record([0] * 4, promise_confidence=0.99)
    assert plain.order(10)["lines"] == careful.order(10)["lines"]
    assert plain.order(10)["lines"] == [{"date": day(90), "quantity": 10}]


def test_only_a_line_that_rests_on_a_receipt_has_a_chance():
    desk = with_record([0, 5, 0, 0] * 3)
    desk.supply({desk.today: 10, desk.today + 10: 100})
    now, later = desk.order(30)["lines"]
    assert "on_time_chance" not in now
    assert later["on_time_chance"] == pytest.approx(0.75, abs=0.03)


@pytest.mark.parametrize(("confidence", "delay"), [(0.5, 0), (0.9, 5)])
def test_the_date_is_the_first_that_is_sure_enough(confidence, delay):
    desk = with_record([0, 5, 0, 0] * 3, promise_confidence=confidence)
    answer = desk.order(30)
    assert lines_of(answer) == {desk.today + 10 + delay: 30}
    assert answer["lines"][0]["on_time_chance"] >= confidence


def test_a_careful_date_is_pulled_in_when_the_goods_come():
    desk = with_record([0, 5, 0, 0] * 3, promise_confidence=0.9)
    desk.order(30)
    desk.today += 10
    desk.supply({desk.today: 100, desk.today + 5: -30})
    [moved] = desk.send("backlog.reviewed", apply=True)
    assert lines_of(moved) == {desk.today: 30}


def test_advise_mode_keeps_the_erps_date():
    desk = with_record([5] * 4, promise_confidence=0.5, mode="advise", policy="dp")
    assert lines_of(desk.order(30)) == {desk.today + 10: 30}


def test_a_plan_counts_on_the_lateness_that_it_has_seen():
    size = {"law": "uniform", "min": 4, "max": 6}
    classes = {"all": {"unit_price": 100, "orders_per_period": 1, "size": size}}
    late, punctual = (
        with_record([delay] * 4, policy="dp", late_cost=9, classes=classes) for delay in (8, 0)
    )
    assert late.solve().summary["expected_profit"] < punctual.solve().summary["expected_profit"]


def test_a_plan_brings_the_suppliers_record_also_to_an_item_with_no_forecast():
    busy, slow = Desk(), Desk(promise_confidence=0.8)
    listed(busy, 0, (5, 100, "P1", "S"))
    busy.today = 5
    listed(busy, 0, (9, 100, "P1", "S"))
    listed(slow, 0, (5, 100, "P2", "S"))
    others = {"BUSY": (busy.state._replace(resource="BUSY"), busy.records.recent_orders)}
    message = solve(slow.plant, slow.state, others=others).as_message()
    broken = [message["suppliers"][0] | {"days_late": [[-1, 1]]}]
    with pytest.raises(RefusalError, match="suppliers: "):
        slow.take(parse_event(message | {"suppliers": broken}))
    slow.take(parse_event(message))
    assert lines_of(slow.order(10, latest=day(60))) == {9: 10}


def test_the_record_survives_the_store_and_stays_small():
    position = with_record(range(1, 10)).state.position
    stored = formats.encode(formats.Head(position, ()))
    assert formats.decode_head(stored).position == position
    assert len(stored) < 800


@pytest.mark.parametrize(
    ("wait", "customer", "quantity", "asked"),
    [(2, "K1", 20, 30), (8, "K1", 20, 50), (2, "K2", 20, 50), (2, "K1", 7, 37)],
)
def test_asking_again_for_what_was_turned_down_is_no_demand(wait, customer, quantity, asked):
    desk = Desk(policy="fcfs")
    desk.supply({0: 10})
    desk.send("order.arrived", order="A", customer="K1", quantity=30, unit_price=9)
    desk.today = wait
    desk.supply({wait: 5})
    desk.send("order.arrived", order="B", customer=customer, quantity=quantity, unit_price=9)
    weeks = (*desk.state.weeks, desk.state.position.week)
    assert sum(week.units for week in weeks) == asked
    assert sum(week.refused for week in weeks) == asked - 15


def test_a_class_is_not_owed_the_same_units_twice():
    desk = Desk(policy="fcfs", classes={"key": {"unit_price": 9, "min_fill_rate": 0.5}})
    desk.supply({})
    for name in "ABC":
        desk.send("order.arrived", order=name, customer="K1", quantity=20, **{"class": "key"})
    assert Decimal(desk.state.position.model_state["owed"]["key"][0]) == 10


def kit_line(**settings):
    """Of a kit whose two parts each came late one time in four."""
    part = with_record([0, 5, 0, 0] * 3)
    states = {name: part.state._replace(resource=name) for name in "AB"}
    kit = {"policy": "fcfs_backorder", "ways": [{"uses": {"A": 1, "B": 2}}]}
    plant = Plant.model_validate({"defaults": _WAITING | settings, "products": {"KIT": kit}})
    terms = {"order": "SO", "quantity": 10, "unit_price": 9, "latest": day(300)}
    event = part.event("order.arrived", resource="KIT", **terms)
    answers, _ = step_together(plant, states, defaultdict(MemoryRecords), event)
    [line] = answers[0]["lines"]
    return line


def test_a_product_is_as_sure_as_all_its_parts_together():
    plain, careful = kit_line(), kit_line(promise_confidence=0.9)
    assert plain["date"] == day(250)
    assert plain["on_time_chance"] == pytest.approx(0.75**2, abs=0.04)
    assert careful["date"] == day(255)
    assert careful["on_time_chance"] > 0.9


def test_of_very_many_receipts_the_nearest_are_followed():
    desk = Desk(**_WAITING)
    desk.supply(dict.fromkeys(range(1, 300), 10))
    desk.today = 50
    desk.supply({50: 500} | dict.fromkeys(range(51, 300), 10))
    awaited = desk.state.position.punctuality.awaited
    assert [each.day - awaited[0].day for each in awaited] == list(range(100))
    assert not desk.state.position.punctuality.has_faults

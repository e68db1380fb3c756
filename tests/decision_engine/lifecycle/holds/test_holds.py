import pytest

from decision_engine import RefusalError
from tests.support.desk import Desk, day, lines_of
from tests.support.plants import two_classes

NOON = f"{day(0)}T12:00:00"


def holding(quantity=6, until=NOON, **settings):
    desk = Desk(**{"policy": "fcfs"} | settings)
    desk.supply({0: 10})
    quote = desk.quote(quantity, order="Q", hold_until=until)
    assert (quote["confirmed"], quote["hold_until"]) == (quantity, f"{until}+00:00")
    return desk


def kinds(answers):
    return [(each["type"], each.get("quantity")) for each in answers]


def test_a_hold_keeps_supply_until_its_time_and_no_longer():
    desk = holding()
    assert desk.send("clock.advanced", time=f"{day(0)}T11:59:59") == []
    assert desk.free() == 4
    [expired] = desk.send("clock.advanced", time=NOON)
    assert (expired["type"], expired["order"], expired["quantity"]) == ("hold.expired", "Q", 6)
    assert (desk.free(), desk.state.position.held) == (10, None)
    assert desk.order(10, order="Q")["code"] == "available"


@pytest.mark.parametrize(("quantity", "confirmed"), [(6, 6), (2, 2), (9, 6)])
def test_the_order_of_that_name_takes_the_hold_over(quantity, confirmed):
    desk = holding()
    assert desk.order(10)["confirmed"] == 4
    assert desk.order(quantity, order="Q")["confirmed"] == confirmed
    assert desk.go_to(1) == []
    assert desk.free() == 6 - confirmed


def test_an_order_that_must_be_whole_is_not_given_a_smaller_hold():
    desk = holding()
    assert desk.order(11, order="Q", partial=False)["confirmed"] == 0
    assert desk.free() == 10


def test_a_plan_that_came_since_does_not_take_the_hold_back():
    desk = Desk(**two_classes())
    desk.supply({0: 10})
    desk.quote(10, "spot", order="Q", hold_until=NOON)
    desk.solve()
    assert desk.order(10, "spot", order="Q")["confirmed"] == 10


def test_another_quote_renews_the_hold_and_one_without_a_time_leaves_it():
    desk = holding()
    assert desk.quote(10, order="Q")["confirmed"] == 10
    assert desk.free() == 4
    desk.quote(8, order="Q", hold_until=f"{day(2)}T12:00:00")
    assert (desk.go_to(1), desk.free()) == ([], 2)
    assert kinds(desk.go_to(3)) == [("hold.expired", 8)]


def test_a_cancellation_frees_the_hold_and_gives_the_erp_nothing_to_book():
    desk = holding()
    [part] = desk.send("order.cancelled", order="Q", quantity=2)
    assert (part["quantity"], part["held"], desk.free()) == (0, 4, 6)
    desk.send("order.cancelled", order="Q")
    assert (desk.go_to(1), desk.free()) == ([], 10)
    assert desk.order(10, order="Q")["confirmed"] == 10


@pytest.mark.parametrize("through_seq", [None, 0, 1])
def test_a_hold_is_never_part_of_the_erps_figure(through_seq):
    desk = holding()
    desk.order(1)
    desk.supply({0: 10 if through_seq == 0 else 9}, through_seq=through_seq)
    assert desk.free() == 3


def test_holds_give_way_before_any_order_is_at_risk():
    desk = holding()
    desk.order(4, unit_price=1)
    assert kinds(desk.supply({0: 2})) == [("hold.reduced", 4)]
    assert kinds(desk.supply({0: 0})) == [("hold.expired", 2)]
    assert desk.order(6, order="Q")["confirmed"] == 0


def test_a_hold_is_no_demand_and_counts_for_no_fill_rate():
    desk = Desk(policy="fcfs", classes={"key": {"unit_price": 9, "min_fill_rate": 0.9}})
    desk.supply({0: 10})
    before = desk.state.position
    desk.quote(20, "key", order="Q", hold_until=NOON)
    assert (desk.state.position.model_state, desk.state.position.week) == (
        before.model_state,
        before.week,
    )
    assert desk.records.recent_orders(1, 9) == []
    desk.order(20, "key", order="Q")
    assert (desk.state.position.week.units, len(desk.records.recent_orders(1, 9))) == (20, 1)


def test_a_hold_that_runs_out_fills_a_backorder():
    desk = holding(10, repromise="auto")
    desk.order(5, backorder=True)
    expired, changed = desk.send("clock.advanced", time=NOON)
    assert (expired["type"], lines_of(changed)) == ("hold.expired", {0: 5})


@pytest.mark.parametrize(
    "settings",
    [
        {"model": "capacity"},
        {"model": "accounts"},
        {"model": "priced", "demand": [{"law": "uniform", "min": 5, "max": 9}], "elasticity": 2},
    ],
    ids=lambda settings: settings["model"],
)
def test_capacity_of_every_kind_can_be_held(settings):
    desk = Desk(**settings)
    desk.supply({3: 10})
    desk.quote(8, order="Q", due=day(3), hold_until=f"{day(2)}T12:00:00")
    assert desk.supply({3: 10}) == desk.go_to(1) == []
    assert desk.order(8, due=day(3))["confirmed"] == 0
    assert lines_of(desk.order(8, order="Q", due=day(3))) == {3: 8}
    assert desk.free(3) == 2


def test_held_work_moves_off_a_day_that_passes():
    desk = Desk(model="capacity")
    desk.supply({0: 8, 1: 8})
    desk.quote(12, order="Q", due=day(1), hold_until=f"{day(1)}T12:00:00")
    desk.supply({0: 8, 1: 12})
    assert desk.go_to(1) == []
    assert desk.order(12, order="Q")["confirmed"] == 12


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"hold_until": "soon"}, "hold_until: must be an ISO 8601 time"),
        ({"hold_until": f"{day(0)}T08:00:00"}, "hold_until: must be after the clock"),
        ({"hold_until": "2099-01-01T00:00:00"}, "hold_until: must be at most 366 days"),
        ({"hold_until": NOON, "order": None}, "order: is required with hold_until"),
        ({"hold_until": NOON, "order": "A"}, "order: 'A' is already decided"),
    ],
)
def test_a_hold_that_makes_no_sense_is_refused_by_name(fields, message):
    desk = holding()
    desk.order(1, order="A")
    with pytest.raises(RefusalError, match=message):
        desk.quote(1, **fields)


def test_a_model_with_no_supply_refuses_to_hold():
    with pytest.raises(RefusalError, match="hold_until: the lots model has no supply"):
        Desk(model="lots", setup_cost=1, late_cost=1).quote(1, hold_until=NOON)

from datetime import UTC, datetime

import pytest

from decision_engine import RefusalError
from tests.support.desk import Desk, day, lines_of


def desk_in(zone):
    desk = Desk(plant={"calendar": {"timezone": zone}})
    desk.supply({-400: 100}, time="2027-01-01T00:00:00")
    return desk


@pytest.mark.parametrize(
    ("zone", "time", "plant_time"),
    [
        ("America/Los_Angeles", "2027-01-05T07:30:00Z", "2027-01-04T23:30:00-08:00"),
        ("America/Los_Angeles", "2027-01-04T23:59:59", "2027-01-04T23:59:59-08:00"),
        ("Europe/Berlin", "2027-01-04T23:30:00Z", "2027-01-05T00:30:00+01:00"),
        ("Europe/Berlin", "2027-03-28T22:30:00Z", "2027-03-29T00:30:00+02:00"),
        ("Europe/Berlin", "2027-10-31T22:30:00Z", "2027-10-31T23:30:00+01:00"),
    ],
)
def test_an_order_near_midnight_lands_on_the_plants_day(zone, time, plant_time):
    answer = desk_in(zone).order(1, time=time)
    assert (answer["time"], answer["lines"][0]["date"]) == (plant_time, plant_time[:10])


def test_a_due_time_in_another_zone_is_the_plants_date():
    answer = desk_in("America/New_York").order(1, due="2027-01-09T02:00:00Z")
    assert answer["lines"][0]["date"] == "2027-01-08"


def test_the_repeated_hour_of_a_clock_change_keeps_its_order():
    desk = desk_in("Europe/Berlin")
    desk.order(30, time="2027-10-31T02:10:00+01:00")
    desk.supply({0: 100}, time="2027-10-31T02:50:00+02:00")
    assert desk.free(400) == 70


@pytest.mark.parametrize("kind", ["clock.advanced", "order.arrived"])
def test_a_timestamp_years_ahead_does_not_move_the_clock(kind):
    desk = Desk()
    desk.supply({5: 10})
    with pytest.raises(RefusalError, match=r"time: .*max_days_ahead"):
        desk.send(kind, time="2072-01-04T09:00:00", order="SO-0", quantity=1, unit_price=1)
    assert lines_of(desk.order(1)) == {5: 1}


def test_live_an_update_stamped_ahead_neither_moves_the_clock_nor_blocks_true_ones():
    desk, now = Desk(), datetime(2027, 1, 4, 9, tzinfo=UTC).timestamp()
    for quantity, offset in ((50, 30), (7, 0)):
        supply = [{"date": day(0), "quantity": quantity}, {"date": day(9), "quantity": 100}]
        desk.take(desk.event("atp.updated", supply=supply, time=f"{day(offset)}T09:00:00"), now)
    assert desk.free(0) == 7


def test_a_late_event_does_not_turn_the_clock_back():
    desk = Desk()
    desk.supply({0: 10})
    desk.go_to(3)
    answer = desk.order(1, time=f"{day(1)}T10:00:00")
    assert (answer["outcome"], answer["lines"][0]["date"]) == ("accepted", day(3))

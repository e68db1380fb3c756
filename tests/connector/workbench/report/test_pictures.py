from datetime import date

from connector.workbench.models import charts_of
from connector.workbench.trial import run_trial, with_policy
from decision_engine import Plant, parse_event
from tests.support.plants import two_classes

MONDAY = date(2027, 1, 4).toordinal()


def charts_under(policy):
    plant = Plant.model_validate({"resources": {"PUMP": two_classes(policy=policy)}})
    supply = [{"date": "2027-01-04", "quantity": 30}, {"date": "2027-03-01", "quantity": 5}]
    events = [
        (4, {"type": "atp.updated", "supply": supply}),
        (5, {"type": "order.arrived", "order": "a", "class": "spot", "quantity": 25}),
        (6, {"type": "order.arrived", "order": "b", "class": "key", "quantity": 10}),
        (8, {"type": "clock.advanced"}),
    ]
    events = [
        parse_event({"id": day, "time": f"2027-01-0{day}T09:00", "resource": "PUMP", **fields})
        for day, fields in events
    ]
    runs = (run_trial(each, events)["PUMP"] for each in (plant, with_policy(plant, "fcfs")))
    return [{each.name: each.points for each in chart.series} for chart in charts_of(*runs)]


def test_stock_on_hand_follows_deliveries_and_stops_with_the_run():
    stock, _ = charts_under("dp")
    assert stock["fcfs"] == [(MONDAY, 30), (MONDAY + 1, 5), (MONDAY + 2, 0), (MONDAY + 4, 0)]
    assert stock["dp"] == [(MONDAY, 30), (MONDAY + 2, 20), (MONDAY + 4, 20)]


def test_the_bid_price_lies_between_the_margins_turned_down_and_served():
    _, prices = charts_under("dp")
    assert prices["Turned down"] == [(MONDAY + 1, 20)]
    assert prices["Served"] == [(MONDAY + 2, 100)]
    assert [20 < price <= 100 for _, price in prices["Bid price"]] == [True, True]


def test_a_policy_that_prices_nothing_has_no_bid_price():
    assert "Bid price" not in charts_under("sm2")[1]

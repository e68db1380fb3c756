"""The pages where snapshots change orders, and the proposal that an order holds."""

from connector.console.read_model import queries
from tests.support.console import section, text_of
from tests.support.desk import START, day
from tests.support.workshop import BIKES

PLAIN = {"defaults": {"policy": "fcfs"}}


def state(site, listed, resource="PUMP", **fields):
    lines = [{"order": name, "quantity": size, "date": day(3)} for name, size in listed.items()]
    answers = site.send("supply.stated", resource, open_orders=lines, **fields)
    assert answers[-1]["type"] != "event.refused", answers


def promised(site, resource="PUMP"):
    """By the console that has followed, which must agree with one that reads anew."""
    followed, anew = (
        sum(queries.promised(each.catch_up().read_model, resource, 0).values())
        for each in (site.console, site.new_console())
    )
    assert followed == anew
    return followed


def test_orders_that_a_snapshot_adopts_amends_and_closes_are_followed(start, store_url, prefix):
    site = start(PLAIN, store_url, prefix)
    state(site, {"A": 5}, on_hand=100)
    assert promised(site) == 5
    state(site, {"A": 5, "B": 7, 4711: 11}, on_hand=100)
    assert promised(site) == 23
    state(site, {"A": 2, "B": 7, 4711: 11}, on_hand=97)
    assert promised(site) == 20
    state(site, {"B": 7}, on_hand=84)
    assert promised(site) == 7


def test_a_products_snapshot_is_followed_on_its_parts_too(start):
    site = start(PLAIN | {"products": {"KIT": BIKES["products"]["KIT"] | {"policy": "fcfs"}}})
    for part in ("FRAME", "WHEEL"):
        state(site, {}, part, on_hand=50)
    state(site, {}, "KIT")
    assert promised(site, "KIT") == 0
    state(site, {"A": 3}, "KIT")
    assert (promised(site, "KIT"), promised(site, "FRAME")) == (3, 3)
    state(site, {}, "KIT")
    assert (promised(site, "KIT"), promised(site, "FRAME")) == (0, 0)


def test_an_order_of_no_known_time_is_promised_but_is_no_demand_and_no_decision(start):
    site = start(PLAIN)
    state(site, {"OLD": 30}, on_hand=20)
    site.order("NEW", 1, unit_price=5)
    read_model = site.console.catch_up().read_model
    assert queries.tally(read_model, 0).orders == 1
    assert [(x.day, x.asked) for x in queries.demand(read_model, "PUMP", 0)] == [
        (START.toordinal(), 1)
    ]
    assert "OLD" in section(site.page(), "at-risk")
    assert "OLD" not in section(site.page(), "decisions")
    order = site.page("order", resource="PUMP", name="OLD")
    for page in (site.page("orders"), site.page("resource", name="PUMP"), order):
        assert "OLD" in page
        assert "1970" not in text_of(page)
    assert [x["arrived"] for x in site.console.download("orders.csv")][1:] == [""]


def slip(site):
    site.supply({2: 100})
    site.order("SO-1", 100, unit_price=9, due=day(2))
    site.supply({2: 50, 8: 50}, through_seq=0)


def test_a_proposal_outlives_the_journal_and_loses_what_is_shipped(start):
    site = start(PLAIN)
    slip(site)
    site.store.trim_journal("PUMP", 99, 99)
    assert section(site.page(), "at-risk").endswith("50 on 6 Jan, 50 on 12 Jan")
    site.today = 2
    site.send("order.shipped", order="SO-1", quantity=20)
    assert section(site.page(), "at-risk").endswith("30 on 6 Jan, 50 on 12 Jan")


def test_a_warning_that_has_no_proposal_ends_the_one_before(start):
    site = start(PLAIN)
    slip(site)
    site.send("atp.updated", supply=[{"date": day(0)}])  # in doubt, so nothing is proposed
    promise = {"quantity": 20, "lines": [{"date": day(2), "quantity": 20}], "unit_price": 99}
    site.send("order.adopted", order="ERP", **promise)
    at_risk = section(site.page("order", resource="PUMP", name="SO-1"), "at-risk")
    assert "no longer covers 70" in at_risk
    assert "12 Jan" not in at_risk

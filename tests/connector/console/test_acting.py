"""A preview's page says what its events then do."""

from html import unescape
from re import search

import pytest

from connector.wire import codec
from tests.support.console import section, text_of
from tests.support.desk import day
from tests.support.plants import two_classes
from tests.support.workshop import BIKES

WRITERS = {"console": {"writers": ["*"], "trusted_proxies": ["192.0.2.5"], "user_header": "X-User"}}


def previewed(site, **fields):
    """What the page says, and the events of its form."""
    html = site.console.catch_up().site.page("act", fields, writer="anna")[1]
    events = search(r'name="events" value="([^"]*)"', html)
    assert events, text_of(html)
    return section(html, "preview"), codec.decode(unescape(events[1]).encode())


def do(site, events):
    sent = (site.send(x["type"], **{"resource": None} | x, by="anna") for x in events)
    return [answer for answers in sent for answer in answers]


@pytest.fixture
def site(start):
    site = start({"resources": {"PUMP": two_classes()}, **WRITERS})
    site.supply({0: 20})
    assert site.order("SO-1", 10, "spot", customer="ACME")["outcome"] == "rejected"
    return site


def test_without_writers_no_page_offers_an_action(start):
    site = start({"resources": {"PUMP": two_classes()}})
    site.order("SO-1", 10, "spot", customer="ACME")
    assert "act?" not in site.page("order", resource="PUMP", name="SO-1")
    assert "only reads" in site.page("act", status=404, do="fix", resource="PUMP", order="SO-1")


@pytest.mark.parametrize(
    ("fields", "margin"),
    [
        ({"do": "class", "customer": "ACME", "class": "key"}, "+1,000.00"),
        ({"do": "mode", "resource": "PUMP", "mode": "advise"}, "+200.00"),
    ],
)
def test_a_setting_is_tried_on_recent_orders_and_the_second_planner_is_refused(
    site, fields, margin
):
    said, events = previewed(site, **fields)
    assert f"SO-1 ACME PUMP Gains Nothing 10 on 4 Jan {margin}" in said
    assert [each["type"] for each in do(site, events)] == ["settings.changed"]
    assert "changed since the preview" in do(site, events)[0]["reason"]
    assert "it is so already" in site.page("act", **fields)


def test_the_history_and_its_download_say_who_overrode_and_what_it_cost(site):
    said, [event] = previewed(site, do="confirm", resource="PUMP", order="SO-1")
    [answer] = do(site, [event | {"note": "=urgent"}])
    cost = f"{answer['explain']['override']:,.2f}"
    assert f"Expected loss {cost}" in said
    history = section(site.page("order", resource="PUMP", name="SO-1"), "history")
    assert "by anna It was confirmed anyway “=urgent”" in history
    assert f"expected to lose {cost}" in history
    last = site.console.download("history.csv?resource=PUMP&name=SO-1")[-1]
    assert (last["by"], last["note"]) == ("anna", "'=urgent")


def test_a_quota_is_set_changed_and_ended(site):
    site.order("SO-2", 5, "key", customer="BIG")
    quota = {"do": "quota", "resource": "PUMP", "name": "big"}
    said, events = previewed(site, **quota, per="week", customers="BIG", at_most="6")
    assert "SO-2 BIG PUMP Loses 5 on 4 Jan 1 on 4 Jan -400.00" in said
    do(site, events)
    assert 'name="at_most" value="6"' in site.page("act", **quota)
    do(site, previewed(site, **quota, per="week", at_most="7", **{"class": "key"})[1])
    assert site.order("SO-3", 5, "key")["confirmed"] == 2
    assert "must not be above" in site.page(
        "act", **quota, per="week", customers="BIG", at_least=9, at_most=1
    )
    do(site, previewed(site, **quota, end="1")[1])
    assert site.order("SO-4", 5, "key")["confirmed"] == 5


def test_the_dates_of_all_are_applied_though_two_items_share_the_part_that_slipped(start):
    site = start(BIKES | WRITERS)
    site.supply({0: 10}, "FRAME"), site.supply({0: 20}, "WHEEL")
    site.order("KIT-1", 5, resource="KIT", unit_price=500)
    site.order("FRAME-1", 5, resource="FRAME", unit_price=150)
    site.supply({3: 5, 6: 5}, "FRAME", through_seq=0)
    moved = {
        each["order"]: each["lines"][0]["date"]
        for each in do(site, previewed(site, do="dates", all="1")[1])
        if each["type"] == "promise.changed"
    }
    assert moved == {"KIT-1": day(3), "FRAME-1": day(6)}


@pytest.mark.parametrize(
    ("fields", "said"),
    [
        ({"do": "fix", "resource": "NONE", "order": "SO-1"}, "'NONE' is unknown"),
        ({"do": "confirm", "resource": "PUMP", "order": "SO-9"}, "is not an order of PUMP"),
        ({"do": "give", "resource": "PUMP", "order": "SO-1", "from": "SO-1"}, "no other order"),
        ({"do": "mode", "resource": "PUMP", "mode": "off"}, "'decide' or 'advise'"),
        ({"do": "dates", "pick1": "nonsense"}, "is unknown"),
        ({"do": "dates", "all": 1}, "would change nothing"),
    ],
)
def test_what_cannot_be_done_says_why_and_has_no_button(site, fields, said):
    html = site.page("act", **fields)
    assert said in text_of(html)
    assert 'method="post"' not in html

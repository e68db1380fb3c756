"""What the pages say, against what the sidecar does."""

import re
import tomllib
from contextlib import closing
from dataclasses import replace
from decimal import Decimal

import pytest

from connector.console.demo import DemoPlant
from connector.workbench.demo import example_of
from connector.workbench.models import MODELS
from connector.workbench.models.priced.example import market
from tests.support.console import Console, section, text_of
from tests.support.desk import day
from tests.support.plants import PUMP_TOML, two_classes
from tests.support.workshop import BIKES, line

PLANT = tomllib.loads(PUMP_TOML)
PLAIN = {"defaults": {"policy": "fcfs"}}


def test_today_has_a_promise_at_risk_with_its_proposal_until_that_is_taken_up(start):
    site = start(PLAIN)
    site.supply({2: 50})
    site.order("SO-1", 40, unit_price=9, due=day(2), customer="ACME")
    assert "Supply covers every promise" in site.page()
    site.supply({2: 25, 8: 25}, through_seq=0)
    for console in (site.console, site.new_console()):
        page = console.catch_up().page()
        assert "1 promise is at risk" in text_of(page)
        assert "SO-1 ACME PUMP 15 40 on 6 Jan 25 on 6 Jan, 15 on 12 Jan" in section(page, "at-risk")
    order = site.page("order", resource="PUMP", name="SO-1")
    assert "Proposed: 25 on 6 Jan, 15 on 12 Jan" in section(order, "at-risk")
    site.send("backlog.reviewed", apply=True)
    assert "Supply covers every promise" in site.page()


def test_today_ranks_by_the_revenue_that_finds_no_supply(start):
    site = start({"defaults": PLANT["defaults"] | {"policy": "fcfs"}})
    for name, on_hand in (("AMPLE", 600), ("TIGHT", 420), ("BARE", 140)):
        site.supply({0: on_hand}, name)
    # 28 days of 20 units at a mean price of 60
    assert "BARE 25% 140 25,200 TIGHT 75% 420 8,400 Stale" in section(site.page(), "scarcest")


def test_a_part_is_scarce_by_all_that_its_products_were_asked_for(start):
    site = start(BIKES)
    site.supply({0: 10}, "FRAME")
    site.supply({0: 100}, "WHEEL")
    site.page()
    assert site.order("SO-1", 20, None, "KIT", unit_price=900, partial=False)["confirmed"] == 0
    # 20 in a first week make 80 in 28 days
    assert "FRAME 12% 10 63,000 WHEEL 62% 100 27,000" in section(site.page(), "scarcest")


def test_today_flags_a_large_customer_below_the_minimum_of_their_class(start):
    classes = {"key": {"unit_price": 10, "min_fill_rate": 0.9}, "spot": {"unit_price": 10}}
    site = start({"defaults": {"policy": "fcfs", "classes": classes}})
    site.supply({0: 80})
    for name, size, of in (("FINE", 50, "key"), ("CUT", 40, "key"), ("SPOT", 99, "spot")):
        site.order(name, size, of, customer=name)
    page = site.page()
    assert "1 large customer is below" in text_of(page)
    assert "CUT 75% below 90% 400 SPOT 0%" in section(page, "customers")


def test_today_flags_supply_and_plans_that_have_gone_stale(start):
    site = start({"resources": {"PUMP": {}, "SILENT": {}, "FRESH": {"policy": "fcfs"}}})
    site.supply({0: 5})
    site.console.catch_up()
    site.today = 4
    site.supply({4: 5}, "FRESH")
    said = section(site.page(), "scarcest")
    assert "SILENT It waits for the ERP's supply PUMP Supply was last reported 4 days ago" in said
    assert "PUMP It has no plan yet" in said
    assert "FRESH" not in said


def test_in_advise_mode_the_pages_show_where_the_policy_differs(start):
    site = start({"resources": {"PUMP": two_classes(mode="advise")}})
    site.supply({0: 60})
    site.order("GOOD", 10, "key")
    site.order("CHEAP", 10, "spot")
    advice = section(site.page(), "advice")
    assert "differed on 1 of 2 orders today" in advice
    assert advice.endswith("CHEAP PUMP 20.00 10 on 4 Jan nothing")
    assert "The policy's answer: nothing" in text_of(
        site.page("order", resource="PUMP", name="CHEAP")
    )
    assert "40 kept for key" in section(site.page("resource", name="PUMP"), "kept")
    asked = section(site.page("what-if", resource="PUMP", quantity=5, unit_price=20), "answer")
    assert re.search(r"5 of 5 .* all of it Any .* policy's lowest price \d\d\.", asked)


def test_what_if_stores_nothing_and_an_order_then_gets_what_it_said(start, store_url, prefix):
    site = start(PLANT, store_url, prefix)
    site.supply({0: 60})
    before = site.store.versions(), site.store.notes()
    said = text_of(site.page("what-if", resource="PUMP", quantity=10, unit_price=20, due=day(0)))
    assert (site.store.versions(), site.store.notes()) == before
    assert "Turned down It would get 0 of 10" in said
    lowest = Decimal(re.search(r"Lowest price for all of it ([\d.]+)", said)[1])
    terms = {"quantity": 10, "unit_price": lowest - Decimal("0.0001")}
    assert site.send("quote.requested", **terms)[0]["confirmed"] < 10
    assert site.order("SO-1", 10, unit_price=lowest)["confirmed"] == 10


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"resource": "PUMB"}, "Item: none has this name"),
        ({"quantity": "0.5"}, "Quantity: must be a multiple of PUMP's step"),
        ({"quantity": "1e999999"}, "Quantity: must be a number"),
        ({"unit_price": ""}, "Unit price: give it, or a class"),
        ({"due": "soon"}, "Wanted on: must be a date"),
    ],
)
def test_what_if_names_the_field_that_is_wrong(start, fields, message):
    site = start(PLAIN)
    site.supply({0: 5})
    page = site.page("what-if", **{"resource": "PUMP", "quantity": 1, "unit_price": 5} | fields)
    assert message in text_of(page)
    assert re.search(rf'<input id="{next(iter(fields))}"[^>]*aria-invalid', page)


def test_what_if_starts_the_day_that_no_worker_has_started_yet(start):
    site = start({"resources": {"PUMP": {"model": "capacity", "policy": "fcfs"}}})
    site.supply(dict.fromkeys(range(5), 10))
    site.order("SO-1", 15, unit_price=5, due=day(3))
    site.console.catch_up().read_model.latest += 2 * 86_400
    site.today, terms = 2, {"unit_price": 5, "due": day(4)}
    said = [
        f"{size} of {size}" in site.console.page("what-if", resource="PUMP", quantity=size, **terms)
        for size in (30, 31)
    ]
    assert said == [True, False]  # the idle days went to SO-1, which freed its own
    assert site.order("SO-2", 30, **terms)["confirmed"] == 30


def test_what_is_said_to_be_kept_back_is_what_an_order_is_denied(start):
    site = start(PLANT)
    site.supply({0: 450})
    kept = section(site.page("resource", name="PUMP"), "kept")
    held_back, gets = map(
        int, re.search(r"spot (\d+) kept for key 20.00 (\d+) of 450", kept).groups()
    )
    assert 0 < gets == 450 - held_back
    assert site.order("ALL", 450, "spot", latest=day(0))["confirmed"] == gets


def test_a_safety_stock_is_not_counted_as_free_or_as_kept_for_a_class(start):
    site = start(
        {"defaults": PLANT["defaults"] | {"policy": "fcfs", "safety_stock": 30, "multiple": 5}}
    )
    site.supply({0: 100})
    page = site.page("resource", name="PUMP")
    assert "Free today 70 above a safety stock of 30" in text_of(page)
    assert "spot nothing kept back 20.00 70 of 70" in section(page, "kept")


def test_an_order_tells_why_and_its_history_as_far_as_the_journal_goes(start):
    site = start(PLANT)
    site.supply({0: 60})
    cost = site.order("SO-1", 10, "spot")["explain"]["opportunity_cost"]
    why = section(site.page("order", resource="PUMP", name="SO-1"), "why")
    assert "kept for orders expected to earn more" in why
    assert "would have earned a margin of 200.00" in why
    assert f"the same supply was expected to earn {cost:,.2f}" in why
    site.order("SO-2", 10, "key")
    site.send("order.shipped", order="SO-2", quantity=4)
    site.send("order.cancelled", order="SO-2")
    history = section(site.page("order", resource="PUMP", name="SO-2"), "history")
    assert re.search("arrived: 10 .*Shipped: 4. Still open: 6.*Released: 6. Still open: 0", history)
    site.store.trim_journal("PUMP", site.store.versions()["PUMP"], 99)
    history = section(site.page("order", resource="PUMP", name="SO-2"), "history")
    assert "no longer has 2 earlier events" in history


def test_a_hold_and_a_cancellation_that_came_first_have_pages(start):
    site = start(PLAIN)
    site.supply({0: 9})
    site.send("quote.requested", order="Q", quantity=4, unit_price=5, hold_until=f"{day(1)}T12:00")
    site.send("order.cancelled", order="EARLY", quantity=2)
    assert "holds 4 on 4 Jan for it, until 5 Jan" in text_of(
        site.page("order", resource="PUMP", name="Q")
    )
    assert "has not arrived" in site.page("order", resource="PUMP", name="EARLY")
    assert re.search(
        "EARLY .*Cancelled .*Q .*Held", section(site.page("resource", name="PUMP"), "orders")
    )


def test_the_search_finds_by_the_start_of_a_number_a_customer_or_an_item(start):
    site = start(PLAIN)
    for number in range(53):
        site.order(f"SO-{number}/10", 1, unit_price=5, customer="Acme 100%")
    assert re.findall(r"SO-\S+", section(site.page("orders", q="so-52"), "named")) == ["SO-52/10"]
    assert "Acme 100% 53 orders" in section(site.page("orders", q="ac"), "customers")
    assert "skip=50" in site.page("orders", q="ACME 100%")
    older = section(site.page("orders", q="Acme 100%", skip=50), "theirs")
    assert re.findall(r"SO-(\d+)", older) == ["2", "1", "0"]
    assert "PUMP" in section(site.page("orders", q="pu"), "resources")
    assert "Nothing starts with" in site.page("orders", q="%")


def test_a_part_shows_its_customers_orders_and_a_product_its_parts(start):
    site = start(BIKES)
    site.supply({0: 5}, "FRAME")
    site.supply({0: 20}, "WHEEL")
    lines = [{"order": "B/1", **line("WHEEL", 2)}, {"order": "B/2", **line("KIT", 3, 900)}]
    site.send("basket.arrived", None, basket="B", customer="ACME", lines=lines)
    asked = section(site.page("what-if", resource="KIT", quantity=4, unit_price=900), "answer")
    assert "2 of 4" in asked
    assert "WHEEL pack 4 on 4 Jan" in asked
    assert "1 \N{MULTIPLICATION SIGN} FRAME" in section(site.page("resource", name="KIT"), "ways")
    site.supply({0: -1, 6: 9}, "FRAME")
    part, order = (
        site.page("resource", name="FRAME"),
        site.page("order", resource="KIT", name="B/2"),
    )
    assert "B/2 ACME KIT 1 3 on 4 Jan 2 on 4 Jan, 1 on 10 Jan" in section(part, "at-risk")
    assert "takes 3 of this" in section(part, "orders")
    assert "It lacks 1 of FRAME" in section(order, "at-risk")
    assert "WHEEL pack 6 on 4 Jan" in section(order, "takes")
    assert "B/1" in section(order, "basket")
    assert "arrived, in a basket: 3 at 900.00" in section(order, "history")
    assert "1 promise is at risk" in text_of(site.page())
    assert "\x1f" not in part + order + site.page() + site.page("orders", q="KIT")


@pytest.mark.parametrize("model", MODELS)
def test_each_models_demo_has_all_pages(model, tmp_path):
    example = example_of(model)
    if model == "priced":  # making its whole year of orders is slow
        example = replace(example, events=lambda plant, random: market(plant, random, 9, 200))
    plant = DemoPlant(example, 1, tmp_path)
    with closing(plant.store), closing(Console(plant.settings)) as console:
        for _ in range(16):
            plant.go_on()
        today = console.catch_up().page()
        resource, name = re.search(r'order\?resource=(.*?)&amp;name=(.*?)"', today).groups()
        page = console.page("resource", name=resource)
        assert page.count("<svg") == (2 if model == "lots" else 3)
        assert "Forecast This week so far" in section(page, "demand").replace(
            "Confirmed Asked for ", ""
        )
        assert ("Can have" in page) == (model not in ("lots", "priced"))
        assert "The order arrived" in console.page("order", resource=resource, name=name)
        asked = console.page("what-if", resource=resource, quantity=1, unit_price=9000)
        assert "Lowest price for all of it" in asked


def test_empty_and_missing_things_say_what_to_do(start, tmp_path):
    site = start({"resources": {"PUMP": {}}})
    assert "Have the ERP send its supply" in site.page()
    assert "Have it send" in site.page("resource", name="PUMP")
    assert "No order has come yet" in site.page("orders")
    assert "Find it under Resources" in site.page("resource", status=404, name="X")
    assert "Search for its number" in site.page("order", status=404, resource="PUMP", name="X")
    assert "Choose one above" in site.page("nowhere", status=404)
    site.store.close()
    (tmp_path / "atp.db").unlink()
    assert "Start atp serve" in site.console.page(status=503)
    assert list(tmp_path.glob("atp.db")) == []


@pytest.mark.parametrize(
    ("settings", "shows"),
    [
        ({"model": "capacity"}, "kept for tier-1"),
        ({"model": "lots", "setup_cost": 50, "late_cost": 1}, "When a lot is released"),
    ],
)
def test_work_to_order_shows_what_it_has_learned(start, settings, shows):
    site = start({"resources": {"PUMP": settings}})
    if settings["model"] == "capacity":
        site.supply(dict.fromkeys(range(60), 4))
    for site.today in range(9):
        for price in (10, 100):
            site.order(f"{site.today}/{price}", 4, unit_price=price)
    site.today += 1
    site.send("clock.advanced")
    page = site.page("resource", name="PUMP")
    assert "learned from these very orders" in page
    assert shows in page

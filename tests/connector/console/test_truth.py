"""The pages agree with the store, with atp status and with each other."""

import json
import re
from contextlib import closing
from html import unescape
from urllib.parse import parse_qsl

import pytest
from typer.testing import CliRunner

from connector.cli import app
from connector.console import site as site_module
from connector.console.demo import DemoPlant, has_room_for_a_store
from connector.live.bus import Outgoing, Queues, open_bus
from connector.live.operations import backlog, display, inspection
from connector.live.recovery.watermarks import give_identity
from connector.live.store import open_store
from connector.wire import codec
from connector.workbench.demo import example_of
from tests.support.console import Console, section, text_of
from tests.support.desk import day
from tests.support.plants import two_classes
from tests.support.workshop import BIKES, line

PLAIN = {"defaults": {"policy": "fcfs"}}


def status(site, resource="PUMP"):
    return inspection.status_of(site.settings.plant, site.store, resource)


def order_page(site, name="SO-1"):
    return site.page("order", resource="PUMP", name=name)


@pytest.mark.parametrize("model", ["stock", "network"])
def test_atp_status_sees_the_demos_plant_and_gives_its_pages_figures(model, tmp_path, monkeypatch):
    monkeypatch.setattr("connector.logs.configure_logging", lambda *_: None)
    example = example_of(model)
    (tmp_path / "plant.toml").write_text(example.settings)
    plant = DemoPlant(example, 1, tmp_path)
    with closing(plant.store), closing(Console(plant.settings)) as console:
        for _ in range(23):
            plant.go_on()
        printed = CliRunner().invoke(app, ["status", "-c", str(tmp_path / "plant.toml"), "--json"])
        rows = {row["resource"]: row for row in console.catch_up().download("resources.csv")}
        statuses = json.loads(printed.stdout)["resources"]
        assert any(each["promised"] for each in statuses)
        for each in statuses:
            for figure in ("promised", "overdue", "free_today"):
                assert float(rows[each["resource"]][figure] or 0) == (each[figure] or 0)
        assert not has_room_for_a_store(tmp_path)  # it is in use
    assert has_room_for_a_store(tmp_path)
    with closing(open_store(plant.settings)) as store:
        give_identity(store)
    assert not has_room_for_a_store(tmp_path)


def test_a_demo_never_replaces_a_store_that_is_not_a_demos(start, tmp_path):
    start(PLAIN).store.close()
    assert not has_room_for_a_store(tmp_path)


@pytest.fixture
def slipped(start):
    site = start(PLAIN)
    site.supply({2: 100})
    site.order("SO-1", 100, unit_price=9, due=day(2))
    site.supply({2: 50, 8: 50}, through_seq=0)
    assert "50 on 12 Jan" in section(site.page(), "at-risk")
    return site


def test_a_second_slip_renews_the_proposal_and_is_in_the_history(slipped):
    slipped.supply({2: 50, 22: 50}, through_seq=0)
    [row] = backlog.backlog_of(slipped.settings, slipped.store, "PUMP")
    assert row["proposal"][-1]["date"] == day(22)
    for page in (slipped.page(), order_page(slipped)):
        assert "50 on 6 Jan, 50 on 26 Jan" in section(page, "at-risk")
    history = section(order_page(slipped), "history")
    assert re.search("50 on 12 Jan.*no longer held. Proposed: 50 on 6 Jan, 50 on 26 Jan", history)


def test_a_date_that_has_passed_is_not_proposed_though_no_worker_has_renewed_it(slipped):
    slipped.console.read_model.latest += 10 * 86_400
    pages = slipped.console.page(), slipped.console.page("order", resource="PUMP", name="SO-1")
    for page in pages:
        assert "12 Jan" not in section(page, "at-risk")
        assert "atp backlog works one out" in section(page, "at-risk")


def test_a_new_day_brings_a_proposal_that_can_be_met(slipped):
    slipped.today = 9
    slipped.supply({9: 50, 12: 50}, through_seq=0)
    assert "50 on 16 Jan" in section(slipped.page(), "at-risk")


def test_promised_and_free_are_one_figure_each_and_the_overdue_part_is_named(start):
    site = start({"defaults": {"policy": "fcfs", "safety_stock": 10}})
    site.supply({0: 100})
    site.order("SO-1", 27, unit_price=5)
    site.order("SO-2", 3, unit_price=5, due=day(9))
    site.today = 2
    site.send("clock.advanced")
    page, figures = site.page("resource", name="PUMP"), status(site)
    assert (figures["promised"], figures["overdue"], figures["free_today"]) == (30, 27, 60)
    assert re.search("Free today 60 .* Promised 30 of which 27 overdue", text_of(page))
    assert re.search(r"PUMP +fcfs +60 +60 +2 +30 +27 ", "\n".join(display.status_lines([figures])))
    for each in (page, site.page()):
        assert section(each, "overdue").endswith("SO-1 PUMP 27 27 on 4 Jan")
    assert "Overdue: 27" in order_page(site)
    assert "Fit to tell" not in order_page(site)


def test_a_part_that_is_taken_ahead_of_its_products_date_is_not_overdue(start):
    kit = {"policy": "fcfs", "ways": [{"uses": {"PUMP": 2}, "days": 3}]}
    site = start(PLAIN | {"products": {"KIT": kit}})
    site.supply({0: 9})
    site.order("SO-1", 1, None, "KIT", unit_price=5, due=day(3))
    site.today = 2
    site.send("clock.advanced")
    page = text_of(site.page("resource", name="PUMP"))
    assert "Promised 2 of which 2 for products" in page
    assert "verdue" not in page
    assert [status(site)[key] for key in ("promised", "overdue", "for_products")] == [2, 0, 2]


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        ({"due": day(6)}, "due on a day off"),
        ({"due": day(-1)}, "came after its due date"),
        ({"due": day(-1), "latest": day(-1)}, "came after its due date"),
        ({"due": day(1), "latest": day(9), "quantity": 12}, "Supply comes only after"),
    ],
)
def test_a_late_order_is_given_its_true_cause(start, terms, cause):
    site = start(PLAIN | {"calendar": {"workdays": ["mon", "tue", "wed", "thu", "fri"]}})
    site.supply({0: 9, 3: 9})
    site.send("order.arrived", **{"order": "SO-1", "quantity": 1, "unit_price": 5} | terms)
    why = section(order_page(site), "why")
    assert cause in why
    assert why.count("Supply comes") == cause.count("Supply comes")


def test_what_is_available_in_all_is_told_from_what_is_free_in_time(start):
    site = start({"resources": {"PUMP": {}}})
    site.supply({0: 25, 20: 40})
    site.order("SO-1", 500, unit_price=2, partial=False)
    why = section(order_page(site), "why")
    assert "only 65 are available" in why
    assert "could wait for: 25. The 65 in the answer include supply that comes later" in why
    assert "What is free would have earned a margin of 50.00" in why


@pytest.mark.parametrize(
    ("size", "kind", "fields", "said", "listed"),
    [
        (5, "cancelled", {}, "Nothing is open; 5 cancelled.", "Cancelled 5 cancelled"),
        (6, "cancelled", {"quantity": 4}, "2 still open (2 on 2027-01-04); 4 cancelled.",
         "Confirmed 2 on 4 Jan 4 cancelled"),
        (6, "shipped", {"quantity": 4}, "2 still open (2 on 2027-01-04); 4 shipped.",
         "Confirmed 2 on 4 Jan 4 shipped"),
        (12, "cancelled", {"quantity": 3}, "9 still open (9 on 2027-01-04); 3 cancelled.",
         "Confirmed 9 on 4 Jan 3 cancelled"),
    ],
)  # fmt: skip
def test_an_order_shows_what_is_open_now(start, size, kind, fields, said, listed):
    site = start(PLAIN)
    site.supply({0: 9})
    site.order("SO-1", size, unit_price=5)
    site.send(f"order.{kind}", order="SO-1", **fields)
    assert f"Fit to tell the customer {said} Its answer at the time" in text_of(order_page(site))
    assert text_of(site.page("orders")).endswith(listed)
    [history] = inspection.histories_of(site.store, "SO-1", ["PUMP"])
    assert f"  Now: {said}" in display.history_lines(history)


def test_the_search_takes_any_scripts_letter_case(start):
    site = start(PLAIN)
    typed = {
        "ÖKO Bau": "öko",
        "заказ-7".upper(): "заказ",
        "Hans Müller GmbH": "HANS MU\N{COMBINING DIAERESIS}LLER",
        "Straße 1": "STRASSE",
        "İzmir": "izm",
        "ΟΔΟΣ": "οδος",
    }
    for name in typed:
        site.order(name, 1, None, name, unit_price=5, customer=name)
    for name, text in typed.items():
        page = site.page("orders", q=text)
        assert name in section(page, "named")
        assert name in section(page, "resources")
        assert name in section(page, "theirs" if text == "οδος" else "customers")


def test_a_baskets_number_finds_its_lines(start):
    site = start(BIKES)
    site.supply({0: 5}, "FRAME")
    site.supply({0: 20}, "WHEEL")
    site.page()
    for number, items in enumerate((["WHEEL"], ["FRAME", "KIT"])):
        lines = [{"order": f"L{number}{item}", **line(item, 1, 900)} for item in items]
        site.send("basket.arrived", None, basket=f"Korb-{number}", lines=lines)
    for console in (site.console, site.new_console()):
        found = section(console.catch_up().page("orders", q="korb"), "named")
        assert re.findall(r"L\d\w+", found) == ["L0WHEEL", "L1FRAME", "L1KIT"]
        assert "Korb" not in console.page("resource", name="WHEEL")


def test_a_refused_order_is_found_with_its_reason_and_stays_in_its_queue(start, bus_url, prefix):
    site = start(PLAIN, prefix=prefix, bus=bus_url)
    refused = site.order("SO-9", -1, unit_price=5)
    with closing(open_bus(site.settings.bus)) as bus:
        queue = Queues(site.settings.bus).refused
        bus.publish([Outgoing(queue, "event.refused", codec.encode(refused))])
        assert refused["reason"] in section(site.page("orders", q="so-9"), "refused")
        assert [row["orders"] for row in site.console.download("refused.csv?q=so")] == ["SO-9"]
        assert len(list(bus.browse(queue))) == 1


def test_the_search_says_when_the_bus_cannot_be_read(start, tmp_path):
    (tmp_path / "bus.db").write_text("This is no database. " * 99)
    assert "may be missing here: the bus cannot be read" in start(PLAIN).page("orders", q="SO-9")


def test_each_spelling_of_a_customer_has_its_own_page(start):
    site, names = start(PLAIN), ["ACME", "Acme", "Acme ", " "]
    for number, name in enumerate(names):
        site.order(f"SO-{number}", 1, unit_price=5, customer=name)
    links = re.findall(r'href="orders\?(.*?)"', site.page("orders"))
    pages = [site.page("orders", **dict(parse_qsl(unescape(each)))) for each in reversed(links)]
    assert [re.findall(r"SO-\d", section(page, "theirs")) for page in pages] == [
        [f"SO-{number}"] for number in range(len(names))
    ]
    assert re.findall(r"SO-\d", text_of(site.page("orders", q="ACME"))) == ["SO-0"]
    assert section(site.page("orders", q="acme"), "customers").count("1 order") == 3


def test_doubt_shows_wherever_the_resource_does_until_a_sound_update_comes(start):
    site = start(BIKES)
    site.supply({0: 5}, "FRAME")
    site.supply({0: 20}, "WHEEL")
    site.send("atp.updated", "WHEEL", supply="lots")
    assert site.order("SO-1", 1, None, "WHEEL", unit_price=900)["code"] == "supply_in_doubt"
    figures = status(site, "WHEEL")
    reason = figures["doubt"]["reason"]
    assert (figures["in_doubt"], status(site, "FRAME")["in_doubt"]) == (True, False)
    assert f"  WHEEL: {reason}" in display.status_lines([figures])
    assert "The supply of 1 resource is in doubt" in text_of(site.page())
    order = site.page("order", resource="WHEEL", name="SO-1")
    for page in (site.page(), order, *(site.page("resource", name=n) for n in ("WHEEL", "KIT"))):
        assert f"WHEEL {reason}" in section(page, "doubt")
    assert "until the ERP sends a sound supply update" in section(order, "why")
    assert "Revenue short WHEEL In doubt" in text_of(site.page("resources"))
    site.supply({0: 20}, "WHEEL")
    assert "doubt" not in site.page().partition('id="decisions"')[0]
    assert not status(site, "WHEEL")["in_doubt"]


def test_every_list_has_its_csv_and_formulas_in_it_stay_text(start):
    resources = BIKES["resources"] | {"=A1": two_classes(mode="advise"), "SILENT": {}}
    site = start(BIKES | {"resources": resources})
    for item in ("FRAME", "WHEEL", "=A1"):
        site.supply({0: 60}, item)
    lines = [{"order": "+1", **line("KIT", 3, 900)}, {"order": "-2", **line("WHEEL", 2)}]
    site.send("basket.arrived", None, basket="B", customer="@SUM(1)", lines=lines)
    site.order('=cmd|"x",=1', 10, "spot", "=A1", customer="Ö;=1")
    site.today = 1
    site.supply({1: -1, 6: 9}, "FRAME")
    pages = [
        site.page(),
        site.page("resources"),
        site.page("orders"),
        site.page("orders", q="@"),
        site.page("orders", q="="),
        site.page("orders", customer="Ö;=1"),
        site.page("order", resource="KIT", name="+1"),
        site.page("resource", name="KIT"),
        site.page("resource", name="=A1"),
        site.page("what-if", resource="KIT", quantity=1, unit_price=900, due=day(7)),
    ]
    cells = set()
    for page in pages:
        links = re.findall('class="csv" href="(.*?)"', page)
        assert len(links) == len(re.findall('<table|<ul class="notes"|<ol', page))
        for link in links:
            rows = site.console.download(link)
            assert rows, link
            cells |= {cell for row in rows for cell in row.values()}
    assert {"'+1", "'-2", "'=A1", "'@SUM(1)", "Ö;'=1", '\'=cmd|"x",=1'} <= cells
    assert not [cell for cell in cells if re.match("[-=+@]", cell)]


def test_a_download_holds_more_than_the_page_and_says_where_it_ends(start, monkeypatch):
    site = start(PLAIN)
    for number in range(55):
        site.order(f"SO-{number}", 1, unit_price=5)
    monkeypatch.setattr(site_module, "_ROWS_A_TURN", 20)
    assert len(site.console.catch_up().download("orders.csv")) == 55
    monkeypatch.setattr(site_module, "MOST_ROWS", 30)
    *rows, last = site.console.download("orders.csv")
    assert len(rows) == 30
    assert "Only its first 30 rows" in last["order"]
    assert site.console.site.download("other.csv", {})[0] == 404

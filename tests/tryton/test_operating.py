"""A first start in a company that is in business, and what can go wrong afterwards. On Redis."""

import json

import pytest

from benchmarks.tryton import audit
from benchmarks.tryton.company import PASSWORD
from benchmarks.tryton.office import day
from benchmarks.tryton.site import Site
from tests.support import servers
from tests.support.http import fetch
from tests.support.processes import atp, live


@pytest.fixture(scope="module")
def site(template, tmp_path_factory):
    """It has sold pumps, and is short of them, before a relay first connects."""
    folder, plant = tmp_path_factory.mktemp("site"), '[defaults]\nmode = "advise"\n'
    with Site(folder, template, servers.url_of("redis"), plant, compare_seconds=3) as site:
        clerk = site.clerk
        site.pump = pump = site.admin.product("PUMP", cost=55, lead_days=14, atp_enabled=True)
        clerk.count(pump, 12)
        past = clerk.sell((pump, 3), sale_date=day(-30), invoice_method="manual")
        clerk.ship(clerk.shipments(past)[0])
        site.sql("UPDATE sale_sale SET state = 'done' WHERE id = %s", past)  # as if it were paid
        site.dear = clerk.sell((pump, 8, 120), invoice_method="manual")
        clerk.ship(clerk.shipments(site.dear)[0], 2)
        site.cheap = clerk.sell((pump, 4, 60), customer="SPOT", invoice_method="manual")
        clerk.buy(pump, 10, 6)
        site.start_relay()
        site.settle()
        yield site


def events(site):
    stream = site.sidecar.erp.redis.xrange(f"{site.sidecar.prefix}.events")
    return [json.loads(fields[b"data"]) for _, fields in stream]


def warnings(site, kind):
    return [each for each in site.relay.logs() if each.get("kind") == kind]


def test_a_first_start_takes_over_sales_supply_and_the_past(site):
    past, snapshot, dear, _ = events(site)[:4]
    assert (past["shipped"], past["lines"], past["ordered"][:10]) == ("3", [], f"{day(-30)}")
    assert (float(snapshot["stated_cost"]), snapshot["stated_step"]) == (55, "1")
    assert snapshot["replenish_days"] == 21
    assert (dear["type"], dear["shipped"], dear["customer"]) == ("order.adopted", "2", "KEY")
    assert audit.differences(site) == []
    assert (site.clerk.planned(site.dear), site.clerk.planned(site.cheap)) == ({0: 6}, {0: 4})
    site.wait_for(lambda: site.clerk.lines(site.cheap)[0]["atp_outcome"] == "at_risk")
    reason = site.clerk.lines(site.cheap)[0]["atp_reason"]
    assert "covers 3 of" in reason
    assert f"{day(6):%m/%d/%Y}: 3 u" in reason

    assert site.sidecar.run("backlog", "--apply").returncode == 0
    site.wait_for(lambda: site.clerk.planned(site.cheap) == {0: 1, 6: 3})
    sale = site.clerk.sell((site.pump, 2), invoice_method="manual")
    site.settle()
    assert site.clerk.planned(sale) == {6: 2}
    assert site.clerk.lines(sale)[0]["atp_advice"]


def test_while_the_sidecar_is_down_sales_wait_and_one_can_be_released(site, stocked):
    product = stocked(10)
    site.settle()
    site.serving.stop()
    first = site.clerk.sell((product, 1), invoice_method="manual")
    site.wait_for(lambda: site.sql("SELECT 1 FROM atp_event WHERE awaited AND sent_at IS NOT NULL"))
    site.sql("UPDATE atp_event SET sent_at = sent_at - interval '1 minute'")
    waiting, urgent = (site.clerk.sell((product, 7), invoice_method="manual") for _ in range(2))
    shown = site.clerk.read("sale.sale", first, "state atp_outcome atp_note")
    assert (shown["state"], shown["atp_outcome"]) == ("confirmed", "waiting")
    assert "Waiting for the sidecar" in shown["atp_note"]
    site.admin.press(urgent, "atp_release")
    assert (site.clerk.planned(urgent), site.clerk.planned(waiting)) == ({0: 7}, {})
    site.wait_for(lambda: any(each.get("firm") for each in events(site)))
    site.start_serving()
    site.settle()
    assert [site.clerk.planned(each) for each in (first, urgent, waiting)] == [
        {0: 1},
        {0: 7},
        {0: 2},
    ]


def test_the_comparison_reports_and_heals_what_changed_behind_the_module(site, stocked):
    product = stocked(10)
    sale = site.clerk.sell((product, 4), invoice_method="manual")
    site.settle()
    assert warnings(site, "drift") == []
    site.sql(
        "UPDATE stock_move SET internal_quantity = 7 WHERE product = %s AND state = 'done'", product
    )
    [drift] = site.wait_for(lambda: warnings(site, "drift"))
    assert (drift["resource"], drift["units"]) == (stocked.name, "3")
    assert "atp_bridge_drift_units_total 3.0" in fetch(site.metrics_port, "/metrics")[1]
    assert site.clerk.planned(sale) == {0: 4}


def test_answers_that_are_lost_repeated_or_unreadable_do_no_harm(site, stocked):
    product, erp = stocked(10), site.sidecar.erp
    sale = site.clerk.sell((product, 6), invoice_method="manual")
    site.settle()
    erp.send(erp.wait_for(type="order.decided", resource=stocked.name), "answers")
    erp.send(b'{"type": ["no", "answer"]}', "answers")
    erp.send({"type": "order.decided", "resource": stocked.name}, "answers")
    site.wait_for(lambda: len(warnings(site, "unreadable")) == 2)
    assert site.relay.stop() == 0
    [(name,)] = site.sql("SELECT name FROM atp_order WHERE sale_id = %s", sale)
    erp.send(live("foreign", "order.cancelled", stocked.name, order=name, quantity=2))
    erp.wait_for(in_reply_to="foreign")
    erp.redis.xgroup_setid(f"{site.sidecar.prefix}.answers", "atp-sidecar", "$")
    site.start_relay()
    site.wait_for(lambda: warnings(site, "gap"))
    site.settle()
    assert site.clerk.planned(sale) == {0: 6}


def test_a_lost_store_is_filled_again_from_tryton(site, stocked):
    product = stocked(10)
    sale = site.clerk.sell((product, 6), invoice_method="manual")
    site.settle()
    site.serving.stop()
    for file in site.sidecar.folder.glob("atp.db*"):
        file.unlink()
    assert atp("store", "accept", "-c", site.sidecar.config).returncode == 0
    late = site.clerk.sell((product, 6), invoice_method="manual")
    site.start_serving()
    site.wait_for(lambda: site.clerk.planned(late))
    site.wait_for(lambda: not audit.differences(site))
    assert (site.clerk.planned(sale), site.clerk.planned(late)) == ({0: 6}, {0: 4})
    assert warnings(site, "store_lost")


def test_a_product_that_is_switched_off_and_on_is_taken_over_again(site, stocked):
    product = stocked(5)
    sale = site.clerk.sell((product, 8), invoice_method="manual")
    site.settle()
    site.admin.switch(product, on=False)
    site.wait_for(lambda: site.clerk.planned(sale) == {0: 8})
    site.admin.switch(product, on=True)
    site.wait_for(lambda: site.clerk.lines(sale)[0]["atp_outcome"] == "at_risk")


def test_a_quote_for_a_product_that_awaits_its_takeover_does_not_skip_it(site):
    product = site.admin.product("QUEUED")
    site.clerk.count(product, 5)
    site.clerk.sell((product, 4), invoice_method="manual")
    draft = site.clerk.draft((product, 3))
    with site.relay.paused():
        others = "SELECT id, %s FROM company_company, generate_series(1, 500)"
        site.sql(f"INSERT INTO atp_mark (company, product) {others}", site.pump)
        site.admin.switch(product, on=True)
        site.clerk.press(draft, "atp_quote")
    site.settle()
    assert site.clerk.lines(draft)[0]["atp_unconfirmed"] == 2
    assert audit.differences(site, "QUEUED@WH") == []


def test_an_amendment_to_a_new_warehouse_is_decided_on_what_is_sent_there(site, stocked):
    product, clerk = stocked(10), site.clerk
    sale = clerk.sell((product, 8), invoice_method="manual")
    zones = {
        f"{zone}_location": site.admin.create("stock.location", name=zone, type="storage")
        for zone in ("input", "output", "storage")
    }
    north = site.admin.create("stock.location", name="North", code="N", type="warehouse", **zones)
    site.settle()
    way = {"from_location": clerk.ids["STO"], "to_location": zones["storage_location"]}
    goods = {"product": product, "quantity": 2, "unit": clerk.ids["Unit"]}
    move = clerk.create("stock.move", **way, **goods, planned_date=day(2))
    clerk.amend_by(sale, action="warehouse", warehouse=north)
    site.settle()
    assert clerk.planned(sale) == {2: 2}
    clerk.call("stock.move", "cancel", [move])
    site.wait_for(lambda: clerk.lines(sale)[0]["atp_outcome"] == "at_risk")


def test_the_relay_is_healthy_stops_cleanly_and_never_logs_its_password(site):
    assert fetch(site.metrics_port, "/readyz") == (200, "ok\n")
    assert site.relay.stop() == 0
    assert site.relay.logs()[-1]["event"] == "stopped"
    assert site.launch_relay("a wrong one").process.wait(120) == 2
    assert "does not accept tryton.user" in site.relay.log_file.read_text()
    logs = "".join(each.read_text() for each in site.sidecar.folder.glob("*.log"))
    assert PASSWORD not in logs
    assert "a wrong one" not in logs
    site.start_relay()

"""What Tryton knows of lots, agreements and receipts reaches the sidecar, and its news Tryton."""

import json
from datetime import timedelta
from decimal import Decimal

import pytest

from benchmarks.tryton import install
from benchmarks.tryton.office import day
from benchmarks.tryton.site import Site
from tests.support import servers
from tests.support.processes import live


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """With the optional modules. On Redis, where the events can be read again."""
    folder, template = tmp_path_factory.mktemp("site"), install.prepare(extended=True).extended
    with Site(folder, template, servers.url_of("redis"), "[defaults]\n") as site:
        site.start_relay()
        yield site
        assert "Traceback" not in site.server.log_file.read_text()


def told(site, kind, resource):
    site.settle()
    stream = site.sidecar.erp.redis.xrange(f"{site.sidecar.prefix}.events")
    events = [json.loads(fields[b"data"]) for _, fields in stream]
    return [each for each in events if (each["type"], each.get("resource")) == (kind, resource)]


def supply(site, resource):
    """Each line's day, quantity and last day."""
    days = {f"{day(offset)}": offset for offset in range(100)}
    lines = told(site, "atp.updated", resource)[-1]["supply"]
    return [(days[x["date"]], int(x["quantity"]), days.get(x.get("expires"))) for x in lines]


def notes(site, kind):
    return [each for each in site.relay.logs() if each.get("kind") == kind]


def sold(site, *lines, **header):
    sale = site.clerk.sell(*lines, invoice_method="manual", **header)
    site.settle()
    return sale


def move(site, product, quantity, source, target, **values):
    ids = site.clerk.ids
    values |= {"from_location": ids[source], "to_location": ids[target], "unit": ids["Unit"]}
    return site.clerk.create("stock.move", product=product, quantity=quantity, **values)


def lot_of(site, product, quantity, days, field="shelf_life_expiration_date"):
    lot = site.admin.create("stock.lot", product=product, number=f"{days}", **{field: day(days)})
    if quantity:
        site.clerk.call("stock.move", "do", [move(site, product, quantity, "LOST", "STO", lot=lot)])
    return lot


def test_lots_go_with_their_last_days_and_an_expired_one_is_no_supply(site):
    milk, clerk = site.admin.product("MILK", atp_enabled=True), site.clerk
    spoilt, _ = lot_of(site, milk, 7, -1), lot_of(site, milk, 5, 3)
    fresh = lot_of(site, milk, 4, 20, "expiration_date")
    move(site, milk, 7, "STO", "LOST", lot=spoilt, planned_date=day(1))
    clerk.write("stock.move", clerk.buy(milk, 6, 30), lot=lot_of(site, milk, 0, 40))
    assert supply(site, "MILK@WH") == [(0, 5, 3), (0, 4, 20), (30, 6, 40)]

    [shipment] = clerk.shipments(sold(site, (milk, 3)))
    [picked] = clerk.read("stock.shipment.out", shipment, "inventory_moves")["inventory_moves"]
    clerk.write("stock.move", picked, lot=fresh)
    assert clerk.ship(shipment)
    assert supply(site, "MILK@WH") == [(0, 5, 3), (0, 1, 20), (30, 6, 40)]

    site.admin.write("stock.configuration", 1, shelf_life_delay=timedelta(2))
    site.admin.write("stock.lot", fresh, expiration_date=day(1))
    assert supply(site, "MILK@WH") == [(0, 5, 1), (30, 6, 38)]
    site.admin.write("stock.configuration", 1, shelf_life_delay=None)
    assert clerk.planned(sold(site, (milk, 7)))[0] == 6


def test_a_sale_gets_only_lots_that_last_until_it_leaves(site):
    curd, clerk = site.admin.product("CURD", atp_enabled=True), site.clerk
    lot_of(site, curd, 5, 3)
    fresh = lot_of(site, curd, 4, 20)
    soon = sold(site, (curd, 3))
    lot_of(site, curd, 1, 2)  # so the next figure holds that promise
    later = sold(site, (curd, 6), shipping_date=day(10))
    assert (clerk.planned(soon), clerk.planned(later)) == ({0: 3}, {10: 4})
    site.admin.write("stock.lot", fresh, shelf_life_expiration_date=day(9))
    site.wait_for(lambda: clerk.lines(later)[0]["atp_outcome"] == "at_risk")
    assert clerk.lines(soon)[0]["atp_outcome"] == "accepted"


def test_what_leaves_under_no_lot_counts_against_the_freshest(site):
    cream = site.admin.product("CREAM", atp_enabled=True)
    old = lot_of(site, cream, 5, 0)
    lot_of(site, cream, 4, 9)
    assert site.clerk.ship(*site.clerk.shipments(sold(site, (cream, 3))))
    assert supply(site, "CREAM@WH") == [(0, 5, 0), (0, 1, 9)]
    # A night passes.
    site.sql("UPDATE stock_lot SET shelf_life_expiration_date = %s WHERE id = %s", day(-1), old)
    site.sql("UPDATE atp_resource SET next_expiry = next_expiry - 1 WHERE product = %s", cream)
    site.wait_for(lambda: supply(site, "CREAM@WH") == [(0, 1, 9)], 20)


def test_a_transfer_counts_from_its_arrival_even_as_a_draft(site):
    admin, ids = site.admin, site.clerk.ids
    zones = {
        f"{zone}_location": admin.create("stock.location", name=zone, type="storage")
        for zone in ("input", "output", "storage")
    }
    north = admin.create("stock.location", name="North", code="N", type="warehouse", **zones)
    admin.write("stock.location", zones["storage_location"], parent=north)
    valve = admin.product("VALVE", atp_enabled=True)
    way = {"from_location": ids["STO"], "to_location": zones["storage_location"]}
    moves = [("create", [{"product": valve, "quantity": 2, "unit": ids["Unit"], **way}])]
    dates = {"planned_start_date": day(1), "planned_date": day(4)}
    transfer = admin.create("stock.shipment.internal", moves=moves, **way, **dates)
    assert (supply(site, "VALVE@WH"), supply(site, "VALVE@N")) == ([(1, -2, None)], [(4, 2, None)])
    admin.write("stock.shipment.internal", transfer, planned_date=day(6))
    assert supply(site, "VALVE@N") == [(6, 2, None)]


def test_a_receipt_keeps_its_id_and_its_supplier_is_seen_to_be_late(site, stocked):
    stocked(0, [(10, 3)])
    [first] = told(site, "atp.updated", stocked.name)[-1]["receipts"]
    assert (first["date"], first["quantity"], first["supplier"]) == (f"{day(3)}", "10", "SUPPLIER")
    site.clerk.delay(stocked.moves[0], 8)
    assert told(site, "atp.updated", stocked.name)[-1]["receipts"] == [
        first | {"date": f"{day(8)}"}
    ]
    shown = site.sidecar.run("suppliers", "--json").stdout.splitlines()
    [own] = [row for row in map(json.loads, shown) if row["resource"] == stocked.name]
    assert (own["supplier"], own["mean_days_late"]) == ("SUPPLIER", 5)


def test_call_offs_draw_on_their_agreement_and_one_past_it_is_a_plain_order(site, stocked):
    product, clerk = stocked(40), site.clerk
    terms = {"product": product, "quantity": 2, "unit": clerk.ids["Box"]}
    lines = [("create", [terms | {"unit_price": Decimal(300)}])]  # below its cost
    header = {"customer": clerk.ids["KEY"], "to_date": day(30), "lines": lines}
    agreement = site.admin.create("sale.blanket_agreement", **header)
    site.admin.call("sale.blanket_agreement", "run", [agreement])
    [agreed] = site.admin.read("sale.blanket_agreement", agreement, "lines")["lines"]

    def call_off(quantity):
        sale = clerk.draft((product, quantity, 30), invoice_method="manual")
        [line] = clerk.search("sale.line", ("sale", "=", sale))
        clerk.write("sale.line", line, blanket_agreement_line=agreed)
        clerk.press(sale, "quote", "confirm")
        site.settle()
        [(name,)] = site.sql("SELECT name FROM atp_order WHERE line = %s", line)
        answer = site.sidecar.erp.wait_for(type="order.decided", order=name)
        return clerk.planned(sale), answer.get("remaining"), answer["code"]

    assert call_off(12) == ({0: 12}, 8, "available")
    assert call_off(5) == ({0: 5}, 3, "available")
    assert call_off(4) == ({}, None, "below_cost")
    blanket = told(site, "order.arrived", stocked.name)[0]
    assert (blanket["quantity"], blanket["until"]) == ("20", f"{day(30)}")


def test_what_a_planner_does_reaches_the_shipments(site, stocked):
    product, erp, clerk = stocked(10, [(4, 5)]), site.sidecar.erp, site.clerk
    first, cheap = sold(site, (product, 10)), sold(site, (product, 3, 20))
    named = "SELECT name FROM atp_order WHERE sale_id = %s"
    giver, taker = (site.sql(named, sale)[0][0] for sale in (first, cheap))
    assert clerk.planned(cheap) == {}
    action = {"order": taker, "from": giver, "by": "planner"}
    erp.send(live("give", "order.overridden", stocked.name, **action))
    site.wait_for(lambda: (clerk.planned(first), clerk.planned(cheap)) == ({0: 7, 5: 3}, {0: 3}))
    erp.send(live("fix", "order.changed", stocked.name, order=taker, fixed=True))
    assert erp.wait_for(in_reply_to="fix")["fixed"]
    clerk.count(product, 8)
    site.wait_for(lambda: clerk.lines(first)[0]["atp_outcome"] == "at_risk")
    erp.send(live("review", "backlog.reviewed", stocked.name, orders=[giver], apply=True))
    site.wait_for(lambda: clerk.planned(first) == {0: 5, 5: 4})
    assert clerk.planned(cheap) == {0: 3}


def test_a_doubt_is_ended_by_a_picture_and_new_settings_are_passed_over(site, stocked):
    product, erp = stocked(10), site.sidecar.erp
    first = sold(site, (product, 6))
    erp.send(live("item", "resource.updated", stocked.name, settings={"description": "Pump"}))
    erp.send(live("party", "customer.updated", None, customer="KEY", settings={"class": None}))
    erp.send(live("bad", "atp.updated", stocked.name, supply=[{"date": "soon", "quantity": 1}]))
    assert erp.wait_for(type="supply.requested", resource=stocked.name)["cause"] == "fact_refused"
    site.wait_for(lambda: notes(site, "doubt"))
    assert told(site, "order.adopted", stocked.name) == []
    second = sold(site, (product, 6))
    assert (site.clerk.planned(first), site.clerk.planned(second)) == ({0: 6}, {0: 4})
    assert notes(site, "store_lost") + notes(site, "unreadable") == []


def test_a_sidecar_that_counts_from_the_start_again_is_told_afresh(site, stocked):
    product = stocked(10)
    first = sold(site, (product, 6))
    site.sql("UPDATE atp_resource SET through_seq = 5000 WHERE name = %s", stocked.name)
    second = site.clerk.sell((product, 6), invoice_method="manual")
    site.wait_for(lambda: notes(site, "store_lost"), 30)
    site.settle()
    assert (site.clerk.planned(first), site.clerk.planned(second)) == ({0: 6}, {0: 4})

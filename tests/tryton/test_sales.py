"""A sale's life in Tryton, with the sidecar deciding."""

from decimal import Decimal

import pytest

from benchmarks.tryton.office import day
from connector.erp.tryton.rpc import TrytonError


def sold(site, *lines, **header):
    sale = site.clerk.sell(*lines, **header)
    site.settle()
    return sale


def outcomes(site, sale):
    return [line["atp_outcome"] for line in site.clerk.lines(sale)]


def state_of(site, sale):
    return site.clerk.read("sale.sale", sale, "state")["state"]


def invoiced(site, sale):
    lines = [f"sale.line,{each}" for each in site.clerk.search("sale.line", ("sale", "=", sale))]
    rows = site.admin.rows("account.invoice.line", "quantity", ("origin", "in", lines))
    return sum(row["quantity"] for row in rows)


def test_each_date_gets_a_shipment_and_the_rest_is_neither_shipped_nor_invoiced(site, stocked):
    sale = sold(site, (stocked(6, [(10, 5)]), 20))
    assert (site.clerk.planned(sale), len(site.clerk.shipments(sale))) == ({0: 6, 5: 10}, 2)
    [line] = site.clerk.lines(sale)
    assert (line["atp_outcome"], line["atp_unconfirmed"], invoiced(site, sale)) == (
        "partial",
        4,
        16,
    )
    assert f"{day(5):%m/%d/%Y}: 10 u" in line["atp_dates"]
    assert "no more is available" in line["atp_reason"]


def test_products_that_are_not_switched_on_behave_as_ever(site, stocked):
    plain = site.admin.product("PLAIN")
    alone = site.clerk.sell((plain, 7))
    assert (site.clerk.planned(alone), outcomes(site, alone)) == ({0: 7}, [None])
    mixed = sold(site, (plain, 7), (stocked(2, [(3, 4)]), 5))
    assert (site.clerk.planned(mixed), len(site.clerk.shipments(mixed))) == ({0: 9, 4: 3}, 2)


def test_a_sale_that_gets_nothing_can_be_changed_and_confirmed_again(site, stocked):
    pump, valve = stocked(5), stocked(1)
    sale = sold(site, (pump, 5), (valve, 2), atp_rest="nothing")
    assert (state_of(site, sale), outcomes(site, sale)) == ("confirmed", ["rejected"] * 2)
    assert (site.clerk.planned(sale), invoiced(site, sale)) == ({}, 0)
    site.clerk.press(sale, "draft")
    site.clerk.call("sale.line", "delete", [site.clerk.lines(sale)[1]["id"]])
    site.clerk.write("sale.sale", sale, shipping_date=day(3))
    site.clerk.press(sale, "quote", "confirm")
    site.settle()
    assert (site.clerk.planned(sale), outcomes(site, sale)) == ({3: 5}, ["accepted"])


def test_a_release_overrules_a_rejection_and_does_not_pass_to_a_duplicate(site, stocked):
    product = stocked(2)
    earlier, sale = (sold(site, (product, 2), invoice_method="manual") for _ in range(2))
    site.admin.press(sale, "atp_release")
    site.wait_for(lambda: not site.clerk.planned(earlier))
    [duplicate] = site.clerk.call("sale.sale", "copy", [sale])
    site.clerk.press(duplicate, "quote", "confirm")
    site.settle()
    assert (site.clerk.planned(sale), outcomes(site, duplicate)) == ({0: 2}, ["rejected"])


def test_a_quote_holds_nothing_and_ends_when_its_line_changes(site, stocked):
    product = stocked(4)
    draft = site.clerk.draft((product, 6))
    site.clerk.press(draft, "atp_quote")
    site.settle()
    [line] = site.clerk.lines(draft)
    assert (line["atp_outcome"], line["atp_unconfirmed"]) == ("partial", 2)
    assert site.clerk.planned(sold(site, (product, 4))) == {0: 4}
    site.clerk.write("sale.line", line["id"], quantity=3)
    assert outcomes(site, draft) == [None]


def test_boxes_are_promised_whole_and_kilograms_to_their_rounding(site, stocked):
    sale = sold(site, (stocked(16), 2, 900, "Box"))
    assert (site.clerk.planned(sale), invoiced(site, sale)) == ({0: 10}, 1)
    sale = sold(site, (stocked(2.35, unit="Kilogram"), 3.1, 90, "Kilogram"))
    assert site.clerk.planned(sale) == {0: 2.35}


def test_an_amendment_keeps_the_dates_and_gives_back_or_asks_for_the_difference(site, stocked):
    product = stocked(5, [(10, 4)])
    sale = sold(site, (product, 10))
    for quantity, planned in [(7, {0: 5, 4: 2}), (30, {0: 5, 4: 10}), (0, {})]:
        site.clerk.amend(sale, product, quantity)
        site.settle()
        assert (site.clerk.planned(sale), invoiced(site, sale)) == (planned, sum(planned.values()))


def test_an_amendment_to_another_product_is_decided_afresh(site, stocked):
    pump, valve = stocked(5), stocked(3)
    sale = sold(site, (pump, 5))
    site.clerk.amend(sale, valve, 5)
    site.settle()
    assert site.clerk.planned(sale) == {0: 3}
    assert site.clerk.planned(sold(site, (pump, 5))) == {0: 5}


def test_a_cancelled_shipment_frees_its_own_day_and_can_be_made_again(site, stocked):
    product = stocked(5, [(5, 6)])
    sale = sold(site, (product, 12))
    site.clerk.cancel(site.clerk.shipments(sale)[1])
    site.settle()
    assert site.clerk.planned(sale) == {0: 5}
    assert site.clerk.planned(sold(site, (product, 3))) == {6: 3}
    [move] = site.clerk.search("stock.move", ("sale", "=", sale), ("state", "=", "cancelled"))
    line = site.clerk.lines(sale)[0]["id"]
    site.admin.write("sale.line", line, moves_recreated=[("add", [move])])
    site.settle()
    assert site.clerk.planned(sale) == {0: 5, 6: 2}


def test_a_part_shipment_a_return_and_asking_again(site, stocked):
    product = stocked(8)
    sale = sold(site, (product, 10), invoice_method="fulfillment")
    assert site.clerk.ship(site.clerk.shipments(sale)[0], 5)
    site.settle()
    assert (site.clerk.planned(sale), invoiced(site, sale)) == ({0: 3}, 5)
    site.clerk.take_back(sale, product, 1)
    site.clerk.press(sale, "atp_ask_again")
    site.settle()
    assert site.clerk.planned(sale) == {0: 4}
    assert site.serving.logs("return.recorded")[-1]["quantity"] == 1


def test_a_late_receipt_moves_the_shipment_and_a_stock_count_takes_a_promise_back(site, stocked):
    product = stocked(0, [(10, 3)])
    sale = sold(site, (product, 10))
    [shipment] = site.clerk.shipments(sale)
    site.clerk.delay(stocked.moves[0], 9)
    site.wait_for(lambda: site.clerk.planned(sale) == {9: 10})
    assert site.clerk.shipments(sale) == [shipment]
    site.clerk.receive(stocked.moves[0])
    site.wait_for(lambda: site.clerk.planned(sale) == {0: 10})
    site.clerk.count(product, 7)
    site.wait_for(lambda: site.clerk.planned(sale) == {0: 7})
    site.settle()
    assert (outcomes(site, sale), invoiced(site, sale)) == (["partial"], 7)


def test_no_promise_rests_on_an_overdue_receipt_and_a_backorder_waits_for_its_date(site, stocked):
    product = stocked(0, [(10, 1)])
    site.clerk.delay(stocked.moves[0], -1)
    sale = sold(site, (product, 4), atp_rest="backorder")
    assert outcomes(site, sale) == ["rejected"]
    site.clerk.delay(stocked.moves[0], 2)
    site.wait_for(lambda: site.clerk.planned(sale) == {2: 4})


def test_a_promise_counts_before_its_moves_exist(site, stocked):
    product = stocked(5)
    manual = sold(site, (product, 4), shipment_method="manual")
    site.clerk.buy(product, 1, 2)
    assert site.clerk.planned(sold(site, (product, 5))) == {0: 1, 2: 1}
    site.clerk.press(manual, "manual_shipment")
    assert site.clerk.planned(manual) == {0: 4}


def test_shipping_more_than_was_promised_reaches_the_ledger(site, stocked):
    product = stocked(10)
    sale = sold(site, (product, 4), invoice_method="manual")
    assert site.clerk.ship(site.clerk.shipments(sale)[0], 6)
    site.settle()
    assert site.clerk.planned(sold(site, (product, 9))) == {0: 4}


def test_a_sale_that_cannot_be_processed_says_why_and_holds_up_no_other(site, stocked):
    broken, sound = stocked(5), stocked(5)
    template = site.admin.read("product.product", broken, "template")["template"]
    category = site.admin.read("product.template", template, "account_category")["account_category"]
    site.admin.write("product.template", template, account_category=None)
    stuck, other = site.clerk.sell((broken, 1)), site.clerk.sell((sound, 1))
    site.wait_for(lambda: site.clerk.planned(other))
    assert "could not be processed" in site.clerk.read("sale.sale", stuck, "atp_note")["atp_note"]
    site.admin.write("product.template", template, account_category=category)
    site.sql("UPDATE atp_order SET process_at = create_date WHERE process_at IS NOT NULL")
    site.wait_for(lambda: site.clerk.planned(stuck))


def test_a_price_is_told_for_a_base_unit_in_the_company_s_currency(site, stocked):
    rates = [("create", [{"date": day(-1), "rate": Decimal(2)}])]
    crown = site.admin.create(
        "currency.currency", name="Crown", code="CRW", symbol="c", rates=rates
    )
    [euro] = site.admin.search("currency.currency", ("code", "=", "EUR"))
    product = stocked(30)
    sale = site.clerk.sell((product, 1, 1000, "Box"), currency=crown)
    site.wait_for(lambda: outcomes(site, sale) == ["refused"])  # the euro has no rate yet
    site.admin.create("currency.currency.rate", currency=euro, date=day(-1), rate=Decimal(1))
    site.settle()
    assert site.sql("SELECT unit_price FROM atp_order WHERE sale_id = %s", sale) == [(50,)]


def test_the_forms_open_with_the_new_fields(site):
    for model, field in [
        ("sale.sale", "atp_note"),
        ("sale.line", "atp_reason"),
        ("product.template", "atp_enabled"),
    ]:
        assert field in site.clerk.call(model, "fields_view_get", None, "form")["arch"]
    for model, names in [("atp.order", "sale dates outcome"), ("atp.resource", "name drift")]:
        assert site.clerk.call(model, "fields_view_get", None, "tree")["fields"].keys() >= {
            *names.split()
        }
        site.clerk.rows(model, names)


def test_each_account_has_only_its_own_rights(site, stocked):
    sale = sold(site, (stocked(1), 2))
    relay = site.sign_in("relay")
    for user, *call in [
        (relay, "sale.sale", "read", [sale], ["state"]),
        (relay, "stock.move", "create", [{}]),
        (site.clerk, "atp.relay", "book", []),
        (site.clerk, "sale.sale", "atp_release", [sale]),
        (site.clerk, "sale.sale", "write", [sale], {"atp_releases": 1}),
        (site.clerk, "atp.order", "delete", site.clerk.search("atp.order")),
    ]:
        with pytest.raises(TrytonError, match=r"not allowed|ATP Relay|buttons"):
            user.call(*call)

"""Columns and statuses that no list has, or that read two ways."""

from datetime import timedelta
from decimal import Decimal

import pytest

from connector.errors import UsageError
from tests.support.exports import COST, GROSS, ITEMS, LINES, NET, STANDING, export, table, total

TOTAL, PRICE = {"Net value": "net"}, {"Price": "price"}
CALLED_OFF = total("is_cancelled")


def either(marked, otherwise=""):
    return lambda x: marked if x.is_cancelled else otherwise


def days_later(days, only=lambda _: True):
    return lambda x: x.day + timedelta(days) if only(x) else ""


@pytest.mark.parametrize(
    ("header", "status", "other", "cause"),
    [
        ("Status", "Draft", "Confirmed", "drafts"),
        ("Status", "10 - Entwurf", "20 - Freigegeben", "drafts"),
        ("Order status", "Draft Quotation", "Sales Order", "quotations"),
        ("Order status", "Quoted", "Done", "quotations"),
        ("Order status", "Quote open", "Shipped", "quotations"),
        ("Estado", "Presupuesto", "Confirmado", "quotations"),
        ("Situação", "Rascunho", "Faturado", "drafts"),
        ("Stage", "Lost", "Invoiced", "cancellations"),
        ("Voucher type", "Purchase", "Sales", "other vouchers"),
    ],
)
def test_what_is_no_order_is_left_out_by_its_status(orders, header, status, other, cause):
    reading = orders(export(TOTAL | {header: either(status, other)}))
    assert (reading.totals.revenue, reading.left_out) == (STANDING, {cause: CALLED_OFF})
    assert reading.cautions == []


def test_an_unknown_status_counts_and_is_listed(orders):
    reading = orders(export(TOTAL | {"Status": either("Open - cancelled", "Quote accepted")}))
    assert reading.totals.revenue == NET
    assert (
        f"'Quote accepted' ({len(LINES) - CALLED_OFF}), 'Open - cancelled' ({CALLED_OFF})"
        in reading.cautions[0]
    )


def test_a_shops_purchases_are_its_sales(orders):
    assert orders(export(TOTAL | {"Transaction type": lambda _: "Purchase"})).totals.revenue == NET


@pytest.mark.parametrize(
    ("order", "customer"),
    [
        ("ID_Commande", "ID_Client"),
        ("Nº do Pedido", "Cód. Cliente"),
        ("ID Pedido", "Nombre del cliente"),
        ("Ord No", "Cust Name"),
        ("Nr zamówienia", "Kontrahent"),
        ("Ordernummer", "Kundnummer"),
        ("InvNo", "Party name"),
        ("N° de facture", "buyer_id"),
    ],
)
def test_orders_and_customers_are_known_word_by_word(orders, order, customer):
    reading = orders(export({"Order": None, order: "order", customer: "customer"} | TOTAL))
    assert (reading.totals.orders, reading.totals.customers, reading.cautions) == (14, 4, [])


def test_unknown_headers_of_orders_and_customers_are_named_by_their_values(orders):
    columns = {"Order": None, "Zz1": "order", "Route": lambda x: x.order % 2, "Zz2": "customer"}
    reading = orders(export(columns | TOTAL))
    assert (reading.totals.orders, reading.totals.customers) == (14, 0)
    assert "'Zz1' is taken for the order, by its values" in reading.cautions[0]
    assert "no column for the customer was found" in reading.cautions[1]
    assert "If 'Zz2' is it" in reading.cautions[1]


def test_a_file_with_no_orders_or_customers_says_so(orders):
    notes = " ".join(orders(export({"Order": None} | TOTAL)).notes)
    assert "no column for the order was" in notes
    assert "no column for the customer was" in notes


@pytest.mark.parametrize(
    ("quantity", "amount"), [("PCS", "GROSS AMT"), ("QTY", "Tot Val"), ("QTY", "Zz"), ("Zz", "Amt")]
)
def test_the_amount_beside_a_rate_is_the_revenue(orders, quantity, amount):
    totals = orders(
        export({"Qty": None, quantity: "quantity", "RATE": "price", amount: "net"})
    ).totals
    assert (totals.units, totals.revenue) == (total("quantity"), NET)


def test_a_cost_under_an_unknown_header_is_not_the_revenue(orders):
    assert orders(export(PRICE | {"Zz": "cost"})).totals.revenue == GROSS


def test_the_second_files_columns_are_used_or_listed(orders, save):
    heads = {"order_id": "order", "buyer_id": "customer", "created_at": "day", "route": "position"}
    second = save(table(heads, [line for line in LINES if line.is_first]), "heads.csv")
    reading = orders(export({"Date": None} | TOTAL), headers=second)
    assert (reading.totals.customers, reading.unused_columns) == (4, ["route"])


@pytest.mark.parametrize("sums_quantities", [False, True])
def test_a_day_book_gives_the_items_of_its_sales(orders, sums_quantities):
    rows = ["Day Book", "Date,Particulars,Vch Type,Vch No.,Quantity,Rate,Value"]
    summed = 99 if sums_quantities else ""
    for x in LINES:
        if x.is_first:
            rows += [f"{x.day},Oak,Purchase,{x.order},{summed},,80", ",BOLT-6,,,20,4,80"]
            rows += [f"{x.day},{x.customer},Receipt,9,,,500"]
            rows += [f",{x.customer},Sales,{x.order},{summed},,1", ",Output tax,,,,,7"]
        rows.append(f",{x.item},,,{x.quantity},{x.price},{x.gross}")
    reading = orders("\n".join([*rows, ",Grand Total,,,999,,9999", ""]))
    assert [(x.order_number, x.time.date(), x.customer, x.resource) for x in reading.rows] == [
        (str(x.order), x.day, x.customer, x.item) for x in LINES
    ]
    assert (reading.totals.revenue, reading.left_out["other vouchers"]) == (GROSS, 14)


@pytest.mark.parametrize("header", ["Cancel date", "Fecha de anulación", "CXL dt"])
def test_a_cancel_date_is_judged_by_when_and_how_often_it_is_filled(orders, header):
    def read(cell, **options):
        return orders(export(TOTAL | {header: cell}), **options).totals.revenue

    assert read(days_later(2, lambda x: x.is_cancelled)) == STANDING
    assert read(days_later(45)) == NET
    doubtful = days_later(45, lambda x: x.is_cancelled)
    with pytest.raises(UsageError, match=rf"(?s)two ways.*{STANDING:,}.*cancelled= .*{NET:,}"):
        read(doubtful)
    assert read(doubtful, columns={"cancelled": header}) == STANDING
    assert read(doubtful, columns={"cancelled": ""}) == NET


@pytest.mark.parametrize("header", ["Price factor", "Preisfaktor"])
def test_a_price_factor_of_1_or_100_is_the_units_that_the_price_is_for(orders, header):
    columns = {"Price": lambda x: x.price * (100 if x.off else 1)}
    assert orders(export(columns | {header: lambda x: 100 if x.off else 1})).totals.revenue == GROSS


def test_any_other_price_factor_needs_a_total_or_an_option(orders):
    columns = PRICE | {"Price factor": lambda x: 1 - Decimal(x.percent) / 100}
    with pytest.raises(UsageError, match=rf"multiplies the price \(revenue {NET:,}"):
        orders(export(columns))
    assert orders(export(columns), columns={"price_factor": "Price factor"}).totals.revenue == NET
    assert orders(export(columns | TOTAL)).totals.revenue == NET


@pytest.mark.parametrize(
    ("header", "markup"), [("Markup %", 25), ("Aufschlag", "25%"), ("Mark-up", 0.25)]
)
def test_a_markup_gives_the_cost_or_the_price(orders, header, markup):
    column = {header: lambda _: markup}
    totals = orders(export(PRICE | column)).totals
    assert (totals.revenue, totals.cost) == (GROSS, GROSS * Decimal("0.8"))
    totals = orders(
        export({"Unit cost": lambda x: round(x.price * Decimal("0.8"), 2)} | column)
    ).totals
    assert (totals.revenue, totals.cost) == (GROSS, GROSS * Decimal("0.8"))


@pytest.mark.parametrize(
    "columns",
    [
        {"Unit cost": "unit_cost", "Margin %": lambda _: 20},
        {"Total cost": "cost", "Markup %": lambda _: 25},
        {"Cost": "cost", "Markup %": lambda _: 25},
        {"Cost": "unit_cost", "Markup %": lambda _: 25},
    ],
)
def test_any_cost_with_a_rate_gives_the_price(orders, columns):
    totals = orders(export(columns)).totals
    assert (totals.revenue, totals.cost) == (round(COST * Decimal("1.25"), 2), COST)


def test_a_break_in_an_items_name_is_a_space_where_other_rows_show_the_name(orders):
    items = {"SKU": lambda x: x.item.replace(" ", "\n" if x.off else " ")}
    assert {row.resource for row in orders(export(items | TOTAL)).rows} == set(ITEMS)


def test_a_discount_comes_after_the_markup(orders):
    totals = orders(export(PRICE | {"Markup %": lambda _: 25, "Discount %": "percent"})).totals
    assert (totals.revenue, totals.cost) == (NET, GROSS * Decimal("0.8"))


@pytest.mark.parametrize("header", ["Item code", "SKU", "Artikel-Nr."])
def test_positions_are_no_items_under_any_header(orders, header):
    rows = orders(export({"SKU": None, header: "position", "Material": "item"} | TOTAL)).rows
    assert {row.resource for row in rows} == set(ITEMS)


def test_items_whose_codes_are_10_20_and_30_stay_items(orders):
    codes = {
        "Item code": lambda x: 10 * (1 + sorted(ITEMS).index(x.item)),
        "Product": lambda _: "P",
    }
    assert orders(export({"SKU": None} | codes | TOTAL)).totals.items == 3


@pytest.mark.parametrize("gap", ["\n", "\t", " \r\n"])
def test_a_break_in_a_customers_name_is_a_space(orders, gap):
    name = {"Customer name": lambda x: f"Works{gap if x.order == 7001 else ' '}{x.customer}"}
    assert orders(export(TOTAL | name)).totals.customers == 4

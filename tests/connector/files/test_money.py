import re
import shlex
from decimal import Decimal

import pytest

from connector.cli.file_options import read_options
from connector.errors import UsageError
from tests.support.exports import CENT, COST, GROSS, LINES, NET, export, of_order, once, total

PRICE, TOTAL = {"Unit price": "price"}, {"Line total": "net"}
PER_HUNDRED = {"Net price": lambda x: x.price * 100}
PACKS = {"Pieces per pack": lambda _: 20, "Pack price": "price"}
PIECE_PRICE = {"Unit price": lambda x: x.price / 20}
SMALL_SUMS = sum(2 + x.quantity % 2 for x in LINES)
SMALL_SHARES = sum(x.gross * (2 + x.quantity % 2) / 100 for x in LINES)


def share(x):
    return Decimal(x.percent) / 100


def with_tax(x):
    return x.net + x.tax


def taxed(amount, rate="1.19"):
    return (amount * Decimal(rate)).quantize(CENT)


def near(amount):
    return pytest.approx(amount, abs=Decimal("0.06"))


REVENUES = {
    "a price for a hundred": (PER_HUNDRED | {"Pricing unit": lambda _: 100}, GROSS),
    "a hundred that only the total shows": (PER_HUNDRED | {"Net value": "gross"}, GROSS),
    "a hundred that only sales show": (PER_HUNDRED | {"Sales": "gross"}, GROSS),
    "a hundred in the header": ({"Price per 100": lambda x: x.price * 100}, GROSS),
    "a thousand in brackets": ({"Preis (je 1.000)": lambda x: x.price * 1000}, GROSS),
    "a letter for a hundred": (PER_HUNDRED | {"Per": lambda _: "C"}, GROSS),
    "a price unit beside a price": (PER_HUNDRED | {"Price unit": lambda _: 100}, GROSS),
    "packs with a total": (PACKS | PIECE_PRICE | {"Line amount": "gross"}, GROSS),
    "a pack's price alone": (PACKS, GROSS),
    "cases at a price a piece": (
        {"Qty": None, "Cases": "quantity", "Case pack": lambda _: 20}
        | {"Price per piece": lambda x: x.price / 20},
        GROSS,
    ),
    "pieces at a pack's price": (
        {"Cartons": lambda x: x.quantity / 4, "Carton price": lambda x: x.price * 4},
        GROSS,
    ),
    "that with a total": (
        {"Cases": lambda x: x.quantity / 4, "Price": lambda x: x.price * 4, "Amount": "gross"},
        GROSS,
    ),
    "cases beside a unit's price": (PRICE | {"Cases": lambda x: x.quantity / 4}, GROSS),
    "a gross amount": ({"Gross amount": "gross", "Discount amount": "off"}, NET),
    "per cent off": (PRICE | {"% off": "percent"}, NET),
    "a discount in the total": (PRICE | {"Discount": "percent"} | TOTAL, NET),
    "a discount that only the total shows": (PRICE | {"Amount": "net"}, NET),
    "a share": (PRICE | {"Discount": share}, NET),
    "a percentage": (PRICE | {"Rabatt %": "percent"}, NET),
    "a percentage that Excel stores as a share": (PRICE | {"Discount (%)": share}, NET),
    "per cent signs": (PRICE | {"Remise": lambda x: f"{x.percent} %"}, NET),
    "an amount": (PRICE | {"Discount amount": "off"}, NET),
    "a negative amount": (PRICE | {"Discounts": lambda x: f"-${x.off}"}, NET),
    "an amount that is a round percentage": (PRICE | {"Descuento": "off"}, NET),
    "an amount a unit": (PRICE | {"Unit discount": lambda x: x.price * share(x)}, NET),
    "one discount in two forms": (PRICE | {"Disc. %": "percent", "Discount amount": "off"}, NET),
    "two discounts": (PRICE | {"Rabatt 1 %": "percent", "Rabatt 2 %": lambda _: 50}, NET / 2),
    "an order's discount": (PRICE | {"Order discount": lambda x: of_order(x, "off")}, NET),
    "that on first lines": (
        PRICE | {"Discount amount": lambda x: once(x, of_order(x, "off"))},
        NET,
    ),
    "that on every line": (PRICE | {"Discount amount": lambda x: of_order(x, "off")}, NET),
    "too large for an amount": (PRICE | {"Discount": "percent"}, NET),
    "a price that was capped": (
        {"Price each": lambda x: min(x.price, 20), "Sales": "gross"},
        GROSS,
    ),
    "a net price": ({"Net price": lambda x: x.net / x.quantity, "Discount %": "percent"}, NET),
    "a price below the list": (
        {"List price": "price", "Price": lambda x: x.net / x.quantity, "Discount %": "percent"},
        NET,
    ),
    "a list price": ({"List price": "price", "Discount %": "percent"}, NET),
    "sales beside their discount": ({"Sales": "net", "Discount": share}, NET),
    "gross sales": ({"Gross sales": "gross", "Discount amount": "off"}, NET),
    "sales before and after": ({"Sales": "gross", "Discount": "off", "Total": "net"}, NET),
    "a discount of codes": (PRICE | {"Discount": lambda x: "SPRING" * bool(x.off)}, GROSS),
    "a discount of flags": (PRICE | {"Discount": lambda x: int(bool(x.off))}, GROSS),
    "credits": (PRICE | {"Amount": lambda x: -x.gross}, GROSS),
    "totals with gaps": (PRICE | {"Line total": lambda x: x.gross if x.off else ""}, GROSS),
    "an amount that is the quantity": (PRICE | {"Amount": "quantity"}, GROSS),
    "tax in the total": (PRICE | {"Discount": share, "VAT": "tax", "Line total": with_tax}, NET),
    "tax in no column": (PRICE | {"Total price": lambda x: taxed(x.gross)}, GROSS),
    "two rates of tax": (
        PRICE | {"Line total": lambda x: taxed(x.gross, "1.07" if x.off else "1.19")},
        GROSS,
    ),
    "a sales tax": (PRICE | {"Line total": lambda x: taxed(x.gross, "1.0825")}, GROSS),
    "tax that its share gives away": ({"Tax": "tax", "Total": with_tax}, NET),
    "tax on top": ({"Tax": "tax", "Total": "net"}, NET),
    "tax by its rate": ({"Montant TTC": with_tax, "Taux TVA": lambda _: 19}, NET),
    "totals with and without": ({"Total incl. VAT": with_tax, "Total excl. VAT": "net"}, NET),
    "totals that do not say which": ({"Total": with_tax, "Subtotal": "net"}, NET),
    "a price with tax": ({"Price (incl. VAT)": lambda x: taxed(x.price), "Net value": "net"}, NET),
    "shipping in the total": (
        PRICE | {"Shipping": lambda _: 7, "Total price": lambda x: x.gross + 7},
        GROSS,
    ),
    "an order's total on each line": (PRICE | {"Total": lambda x: of_order(x, "gross")}, GROSS),
    "that under a line's name": (PRICE | {"Net value": lambda x: of_order(x, "gross")}, GROSS),
    "that on the first line": (PRICE | {"Total": lambda x: once(x, of_order(x, "net"))}, GROSS),
    "that beside the line's": ({"Total": lambda x: of_order(x, "net"), "Amount": "net"}, NET),
    "that with no order numbers": (
        PRICE | {"Order": None, "Total price": lambda x: of_order(x, "gross")},
        GROSS,
    ),
}
COSTS = {
    "a unit's cost": {"Einstandspreis": "unit_cost"},
    "a line's cost": {"Total cost": "cost"},
    "a cost that is a unit's": {"Cost": "unit_cost"},
    "a cost that is a line's": {"COGS": "cost"},
    "profit": {"Deckungsbeitrag": lambda x: x.net - x.cost},
    "a margin that is an amount": {"Margin": lambda x: x.net - x.cost},
    "a margin in per cent": {"Margin %": lambda x: round(100 - 100 * x.cost / x.net, 4)},
    "that with no sign": {"Marge": lambda x: round(100 - 100 * x.cost / x.net, 4)},
    "a margin as a share": {"Gross margin": lambda x: round(1 - x.cost / x.net, 6)},
    "an order's profit": {"Profit": lambda x: of_order(x, "net"), "Unit cost": "unit_cost"},
    "a cost that is what was paid": {"Total cost": "net", "Unit cost": "unit_cost"},
}
# What the message says of the right option, and the figures that following it must give.
DOUBTS = {
    "a percentage": (
        PRICE | {"Discount": lambda x: 2 + x.quantity % 2},
        "a percentage",
        GROSS - SMALL_SHARES,
    ),
    "an amount": (
        PRICE | {"Rabatt": lambda x: 2 + x.quantity % 2},
        "off the line",
        GROSS - SMALL_SUMS,
    ),
    "already off": ({"Nettopreis": "price", "Rabatt %": "percent"}, "is after", GROSS),
    "not yet off": ({"Nettopreis": "price", "Rabatt %": "percent"}, "is before", NET),
    "an order's": (PRICE | {"Discount amount": lambda _: 3}, "whole order", GROSS - 3 * 14),
    "packs": (PACKS | PIECE_PRICE, "counts packs", GROSS),
    "pieces": (PACKS | PIECE_PRICE, "one of what it counts", GROSS / 20),
    "full packs": (PACKS | {"Qty": lambda x: 20 * x.quantity}, "counts pieces", GROSS),
    "a price that is a total": ({"Price": "net"}, "it is one", NET),
    "an amount that is a price": ({"Amount": "price"}, "price of one unit", GROSS),
    "an amount of something else": (PRICE | {"Value": "position"}, "something else", GROSS),
    "tax inside": ({"Total": with_tax, "VAT %": lambda _: 19}, "it does (", NET),
    "tax outside": ({"Total": "net", "VAT %": lambda _: 19}, "does not", NET),
    "two totals": ({"Sales": "gross", "Amount": "net"}, "=Amount", NET),
}


@pytest.mark.parametrize("kind", REVENUES)
def test_revenue_is_after_discounts_and_before_tax(orders, kind):
    columns, revenue = REVENUES[kind]
    totals = orders(export(columns)).totals
    assert (totals.revenue, totals.units) == (near(revenue), total("quantity"))
    assert totals.cost is None


@pytest.mark.parametrize("kind", COSTS)
def test_cost_comes_from_a_column_of_cost_profit_or_margin(orders, kind):
    totals = orders(export(TOTAL | COSTS[kind], separator=";")).totals
    assert (totals.revenue, totals.cost) == (NET, near(COST))


@pytest.mark.parametrize("units", [1, 100])
def test_a_cost_may_be_for_as_many_units_as_the_price(orders, units):
    columns = PER_HUNDRED | {"Net value": "gross", "Unit cost": lambda x: x.unit_cost * units}
    assert orders(export(columns)).totals.cost == COST


def following(hint):
    return read_options(
        [shlex.split(hint.partition("--columns ")[2].partition(" if ")[0])[0]]
    ).columns


@pytest.mark.parametrize("kind", DOUBTS)
def test_where_two_readings_remain_each_option_gives_the_figure_that_it_states(orders, kind):
    columns, words, revenue = DOUBTS[kind]
    with pytest.raises(UsageError) as error:
        orders(export(columns))
    hints = str(error.value).splitlines()[1:]
    found = {
        hint: orders(export(columns), columns=following(hint)).totals.revenue for hint in hints
    }
    assert len(set(found.values())) > 1
    for hint, figure in found.items():
        if stated := re.search(r"revenue ([\d,.]+)\)", hint):
            assert figure == near(Decimal(stated[1].replace(",", "")))
    [right] = [figure for hint, figure in found.items() if words in hint]
    assert right == near(revenue)


def test_a_margin_that_may_be_a_percentage_or_an_amount_needs_the_option(orders):
    content = export({"Unit price": lambda _: 80, "Margin": lambda _: 25})
    with pytest.raises(UsageError, match="reads two ways") as error:
        orders(content)
    hints = str(error.value).splitlines()[1:]
    costs = [orders(content, columns=following(hint)).totals.cost for hint in hints]
    assert costs == [55 * total("quantity"), 60 * total("quantity"), None]


def test_the_hint_for_an_unknown_column_tells_a_total_from_a_price(orders):
    content = export({"Tulo": "net"})
    with pytest.raises(UsageError, match="line_total=NAME for the amount of a whole line"):
        orders(content)
    assert orders(content, columns={"line_total": "Tulo"}).totals.revenue == NET
    [caution] = orders(content, columns={"unit_price": "Tulo"}).cautions
    assert orders(content, columns=following(caution)).totals.revenue == NET


def test_a_price_that_may_be_for_a_case_is_pointed_out(orders):
    content = export({"Cases": lambda x: x.quantity / 4, "Price": lambda x: x.price * 4})
    [caution] = orders(content).cautions
    assert orders(content, columns=following(caution)).totals.revenue == GROSS


def test_naming_the_price_does_not_hide_the_total(orders):
    content = export({"Hinta": lambda x: x.price * 100, "Net value": "net"})
    assert orders(content, columns={"unit_price": "Hinta"}).totals.revenue == NET


def test_a_total_that_ignores_its_discount_is_kept_and_pointed_out(orders):
    content = export(PRICE | {"Discount %": "percent", "Line total": "gross"})
    reading = orders(content)
    assert reading.totals.revenue == GROSS
    assert orders(content, columns=following(reading.cautions[0])).totals.revenue == NET


def test_an_orders_total_alone_is_refused(orders):
    with pytest.raises(UsageError, match="'Net value' is the total of the whole order"):
        orders(export({"Net value": lambda x: of_order(x, "net")}))


def test_money_that_was_not_used_is_named(orders):
    extra = {"Rebate": "off", "Freight": "off", "Price list": "item", "Weight": "off"}
    assert orders(export(PRICE | extra)).cautions == [
        "columns that look like money and were not used: 'Rebate', 'Freight'"
    ]


def test_packs_of_one_item_that_differ_are_counted_in_pieces(orders):
    def size(x):
        return 10 if x.off else 50

    columns = {"VPE": size, "Stückpreis": lambda x: x.price / size(x), "Nettowert": "gross"}
    totals = orders(export(columns, separator=";")).totals
    assert (totals.revenue, totals.units) == (GROSS, sum(x.quantity * size(x) for x in LINES))


def test_the_price_shows_how_the_total_is_written(orders):
    content = "SKU;Date;Qty;Price;Line total\nA;2027-01-04;600;2;1,200\n"
    assert orders(content).totals.revenue == 1200


@pytest.mark.parametrize(
    ("columns", "currency"),
    [
        (PRICE | {"Währung": lambda _: "chf"}, "CHF"),
        ({"Price": lambda x: f"{x.price} €"}, "EUR"),
        ({"Price (USD)": "price"}, "USD"),
        (PRICE, None),
    ],
)
def test_the_currency_is_that_of_its_column_the_cells_or_the_header(orders, columns, currency):
    assert orders(export(columns)).totals.currency == currency

import json
from datetime import date, datetime
from decimal import Decimal

import pytest

from connector.cli.file_options import read_options
from connector.errors import UsageError
from connector.files.orders import read_orders
from tests.support.servers import retail_folder

ROW = "S1;A;2027-01-04;5;2\n"
LINE = ("S1", "A", datetime(2027, 1, 4), 5, 2)


def test_the_real_export_gives_the_lines_of_its_cleaned_copy():
    export, clean = (read_orders(retail_folder() / name) for name in ("export.csv", "orders.csv"))
    # The copy has a number for each line, where the export has one for each invoice.
    lines = [line._replace(number=line.order.rpartition("-")[0]) for line in clean.rows]
    assert (len(export.rows), export.rows == lines) == (25_636, True)
    assert export.left_out == {"cancellations": 688, "returns": 5, "zero prices": 21}


@pytest.mark.parametrize(
    "header",
    [
        "Sales Document;Material;Document Date;Order Quantity;Net Price",
        "VBELN;MATNR;ERDAT;KWMENG;NETPR",
        "Auftragsnummer;Artikel-Nr.;Datum;Menge;Stückpreis in EUR",
        "Order #;SKU;Created at;Qty (pcs);Unit price [€]",
    ],
)
def test_usual_column_names_are_recognised(orders, header):
    assert orders(f"{header}\n{ROW}").rows[0][:5] == LINE


def test_the_more_exact_name_wins_and_the_choice_is_told(orders):
    reading = orders(f"Product;Invoice date;Order;SKU;Order date;Qty;Price\nPump;2027-02-02;{ROW}")
    assert reading.rows[0][:5] == LINE
    assert reading.notes[1] == "columns not used: 'Product', 'Invoice date'"


@pytest.mark.parametrize(
    ("header", "says", "columns"),
    [
        (
            "SKU;Item no;date;qty;price",
            "'SKU', 'Item no' could each be resource",
            "resource=item_no",
        ),
        ("item;item;date;qty;price", "as in --columns resource=1", "resource=2"),
        ("x;Teil, neu;date;qty;price", "no column for resource.*'Teil, neu'", "resource=Teil, neu"),
        ("x;item;date;qty;Price (cents)", "no column for unit_price", "unit_price=Price (cents)"),
        ("a;b;c;d;e", "columns are 'a', 'b'", "resource=b,date=c, quantity=d,unit_price=e"),
    ],
)
def test_missing_and_competing_columns_are_settled_by_the_option(orders, header, says, columns):
    with pytest.raises(UsageError, match=says):
        orders(f"{header}\n{ROW}")
    named = read_options([columns]).columns
    assert orders(f"{header}\n{ROW}", columns=named).rows[0][1:5] == LINE[1:]


@pytest.mark.parametrize(
    ("columns", "says"),
    [
        ("resource=Prat", "no column 'Prat', which --columns gives for resource"),
        ("due=Wanted", "no column 'Wanted'"),
        ("colour=item", "'colour' is not a field"),
        ("resource", "write 'resource' as FIELD=HEADER"),
        ("due=a,due=b", "given twice"),
    ],
)
def test_a_slip_in_the_columns_option_is_never_passed_over(orders, columns, says):
    with pytest.raises(UsageError, match=says):
        orders(f"order;item;date;qty;price\n{ROW}", columns=read_options([columns]).columns)


def test_one_columns_option_serves_both_files(supply):
    columns = {"resource": "Teil", "quantity": "Bestellt", "supply.date": "Ankunft"}
    rows = supply("Teil,date,Ankunft,qty\nA,2027-01-01,2027-01-04,5\n", columns=columns).rows
    assert rows == [("A", date(2027, 1, 4), 5)]


def test_a_column_can_be_passed_over(orders):
    content = f"class;order;item;date;qty;price\nhardware;{ROW}"
    assert orders(content, columns={"class": ""}).rows[0].customer_class is None


def test_lines_that_are_no_demand_are_counted_by_cause(orders):
    rows = [
        "1,5,2,",
        "C2,-5,2,",
        "3,-5,2,",
        "4,0,2,",
        "5,5,0,",
        "6,5,-2,",
        "7,5,,",
        "8,5,2,Cancelled",
    ]
    reading = orders(
        "item,date,order,qty,price,status\n" + "".join(f"A,2027-01-04,{row}\n" for row in rows)
    )
    assert [row.order for row in reading.rows] == ["1"]
    assert reading.left_out == {
        "cancellations": 2,
        "returns": 1,
        "zero quantities": 1,
        "zero prices": 1,
        "negative prices": 1,
        "missing prices": 1,
    }


def test_repeated_lines_stay_under_names_of_their_own(orders):
    rows = orders(f"order;item;date;qty;price\n{ROW}{ROW}{ROW.replace('S1', 'S1-1')}").rows
    assert [row.order for row in rows] == ["S1-1", "S1-2", "S1-1-3"]


def test_the_lines_total_beats_a_price_that_does_not_fit_it(orders):
    content = "item,date,qty,Net value,{}\nA,2027-01-04,4,10,3\n"
    assert orders(content.format("x")).rows[0].unit_price == Decimal("2.5")
    reading = orders(content.format("price"))
    assert reading.rows[0].unit_price == Decimal("2.5")
    assert "adds up to 10.00, and the prices to 12.00" in reading.cautions[0]


def test_date_and_time_may_have_a_column_each(orders):
    rows = orders("item,Date,Time,qty,price\nA,2027-01-04,9:30,1,2\n").rows
    assert rows[0].time == datetime(2027, 1, 4, 9, 30)


def test_prices_in_two_currencies_are_not_added_up(orders):
    with pytest.raises(UsageError, match=r"line 3.*'USD' is another currency than 'EUR'"):
        orders(f"currency;order;item;date;qty;price\nEUR;{ROW}USD;{ROW}")


def test_classes_merge_across_spellings_but_item_codes_never_do(orders):
    rows = [("10.0", "Key."), ("10.1", "key"), ("7a", "key"), ("7A", "NA")]
    reading = orders("item,class,date,qty\n" + "".join(f"{a},{b},2027-01-04,1\n" for a, b in rows))
    assert [row.resource for row in reading.rows] == ["10.0", "10.1", "7a", "7A"]
    assert [row.customer_class for row in reading.rows] == ["key", "key", "key", "NA"]
    assert any("'7a' and '7A'" in note for note in reading.notes)


def test_supply_keeps_its_zero_and_negative_lines(supply):
    reading = supply("resource,date,quantity\nA,2027-01-04,0\nA,2027-01-05,-3\n")
    assert [row.quantity for row in reading.rows] == [0, -3]
    assert reading.notes == ["negative quantities, which reduce the supply: 1"]


def test_one_file_of_events_gives_orders_and_supply_with_nothing_counted_twice(orders, supply):
    def snapshot(day, *lines):
        listed = [{"date": f"2027-01-{on}", "quantity": quantity} for on, quantity in lines]
        return {"type": "atp.updated", "time": f"2027-01-{day}T06:00:00", "supply": listed}

    order = {"id": "e", "type": "order.arrived", "time": "2027-01-10", "quantity": "1.125"}
    events = [
        snapshot(10, (10, 50), (17, 40)),
        *[order | {"order": "S1", "unit_price": 2}] * 2,
        {"type": "order.cancelled", "order": "S1"},
        snapshot(18, (18, 88), (24, 30)),
    ]
    content = "\n".join(json.dumps(event | {"resource": "A"}) for event in events)

    demand, receipts = orders(content), supply(content)

    assert [row.quantity for row in demand.rows] == [Decimal("1.125")]
    assert demand.left_out == {"other events": 2, "repeated events": 1, "cancellations": 1}
    assert [(row.date.day, row.quantity) for row in receipts.rows] == [(10, 50), (17, 40), (24, 30)]
    assert receipts.left_out == {"other events": 3, "restated supply lines": 1}


@pytest.mark.parametrize("header", ["CustomerID", "Customer", "Kunde", "Sold-to", "Kunden-Nr."])
def test_customers_are_read_under_their_usual_names_and_not_as_floats(orders, header):
    rows = "".join(f"A,2027-01-04,1,5,{name}\n" for name in ("17850.0", "", "NaN", "0042"))
    found = orders(f"item,date,qty,price,{header}\n{rows}").rows
    assert [each.customer for each in found] == ["17850", None, None, "0042"]


def test_a_customers_group_is_still_the_class_and_its_number_beats_its_name(orders):
    header = "item,date,qty,price,Customer name,Customer group,Customer no,Customer ID"
    [line] = orders(f"{header}\nA,2027-01-04,1,5,Acme,trade,7,8\n").rows
    assert (line.customer_class, line.customer) == ("trade", "7")
    text = "item,date,qty,Customer\nA,2027-01-04,1,Acme\n"
    assert orders(text, columns={"class": "Customer"}).rows[0].customer_class == "Acme"


def test_unreadable_customers_stop_the_reading_only_if_they_were_asked_for(orders):
    text = (
        'item,date,qty,price,Kunde\nA,2027-01-04,1,5,"Acme\x1bLtd"\n'
        + "A,2027-01-04,1,5,Birch\n" * 30
    )
    reading = orders(text)
    assert reading.rows[0].customer is None
    assert any("customers are passed over" in note for note in reading.notes)
    with pytest.raises(UsageError, match="control character"):
        orders(text, columns={"customer": "Kunde"})

"""The files of ``atp load``, each by itself."""

import io
import random
from datetime import date
from decimal import Decimal

import openpyxl
import pytest

from connector.errors import UsageError
from connector.files.exports.kinds import Source, sources_of
from connector.files.options import ReadOptions
from tests.support import distributor
from tests.support.damaged_files import damaged

OPTIONS = ReadOptions(today=date(2027, 1, 4))


@pytest.fixture
def read(save):
    def read(kind, content, **options):
        return Source(kind, save(content)).read(ReadOptions(today=OPTIONS.today, **options))

    return read


def rows(export):
    assert export.faults == {}
    return list(export.rows.values())


@pytest.mark.parametrize("kind", distributor.exports())
def test_the_example_is_told_by_its_columns_or_its_name(save, kind):
    content = (distributor.EXAMPLE / f"{kind}.csv").read_bytes()
    name = "past_sales.csv" if kind == "history" else "export.csv"
    [source] = sources_of(str(save(content, name)), OPTIONS, {})
    export = source.read(OPTIONS)
    assert (source.kind, export.cautions) == (kind, [])
    assert len(rows(export)) == len(distributor.exports()[kind]) - 1


@pytest.mark.parametrize(
    ("name", "header", "kind"),
    [
        ("Lagerbestand_2027.csv", "Artikel;Menge", "stock"),
        ("stock items.csv", "SKU,Description,Cost", "items"),
        ("OpenOrders.csv", "Order,Date,SKU,Qty,Price", "sales"),
        ("purchase_orders.csv", "Order,Date,SKU,Qty", "purchases"),
        ("sales 2026.csv", "Invoice,Date,SKU,Qty,Price", "history"),
    ],
)
def test_a_name_tells_what_the_columns_do_not(save, name, header, kind):
    assert sources_of(str(save(header, name)), OPTIONS, {})[0].kind == kind


@pytest.mark.parametrize(
    ("name", "header"),
    [
        ("orders.csv", "Order,Date,SKU,Qty,Price"),
        ("a.csv", "SKU,Description,Qty"),
        ("a.csv", "x,y"),
    ],
)
def test_a_kind_is_never_guessed(save, name, header):
    with pytest.raises(UsageError, match="neither its name nor its columns tell"):
        sources_of(str(save(header, name)), OPTIONS, {})


def test_a_workbook_gives_a_kind_for_each_sheet(save):
    book, tables = openpyxl.Workbook(), distributor.exports(past_days=0)
    book.active.append(["Exported on Monday"])
    for kind in ("stock", "forecast"):
        sheet = book.create_sheet(kind.title())
        for row in tables[kind]:
            sheet.append(row)
    book.save(content := io.BytesIO())
    sources = sources_of(str(save(content.getvalue(), "erp.xlsx")), OPTIONS, {})
    assert [(s.kind, len(rows(s.read(OPTIONS)))) for s in sources] == [
        ("stock", 4),
        ("forecast", 4),
    ]


def test_items_have_settings_and_a_standing(read):
    text = "Artikel-Nr.;Bezeichnung;EK;Status;classes.key.unit_price\n"
    text += "007;Öl;1,5;aktiv;3\nB;;;gesperrt;\n"
    oil, other = rows(read("items", text))
    settings = {"description": "Öl", "unit_cost": Decimal("1.5"), "classes.key.unit_price": 3}
    assert oil == ("007", settings | {"retired": False})
    assert other == ("B", dict.fromkeys(settings) | {"retired": True})


def test_a_customers_name_describes_its_number(read):
    [row] = rows(read("customers", "Customer name,Customer no,Segment,Active\nElm,7,key,no\n"))
    assert row == ("7", {"description": "Elm", "class": "key", "retired": True})


def test_a_printed_bill_gives_what_one_unit_takes(read):
    text = "Parent,Base qty,Item,Qty,Scrap %\nKIT,3,A,1,\n,,B,6,10\n"
    assert [use[:3] for use in rows(read("boms", text))] == [
        ("KIT", "A", Decimal("0.333333334")),
        ("KIT", "B", Decimal("2.2")),
    ]


def test_stock_is_what_can_be_sold(read):
    export = read(
        "stock",
        "Stock report\nSKU,Warehouse,On hand,Blocked,Available,Status\nA,W1,10,3,1,ok\n"
        "A,W2,5,,5,Quarantine\nA,Total,15,3,6,\nA Total,,15,,,\nTotal 5W30,W1,2,,2,ok\n,,17,3,8,\n",
    )
    assert [row[:2] for row in rows(export)] == [("A", 7), ("A", 0), ("Total 5W30", 2)]
    assert export.left_out == {"totals rows": 3}


def test_a_row_that_comes_twice_is_doubted(read):
    assert read("stock", "SKU,Qty\nA,5\nB,5\nA,5\n").doubts == [
        "line 4 repeats line 2; all are added up"
    ]
    assert read("stock", "SKU,Bin,Qty\nA,1,5\nA,2,5\n").doubts == []


def test_every_bad_row_is_kept_with_its_cause(read):
    export = read("stock", "SKU,Qty\nA,1\n,2\nC,many\nD,\nE,1,2\nF,3\n")
    assert (list(export.rows), sorted(export.faults)) == ([2, 7], [3, 4, 5, 6])


def test_only_what_has_yet_to_arrive_is_a_purchase(read):
    export = read(
        "purchases",
        "PO,Line,Date,SKU,Ordered,Received,Confirmed date,Delivery date,Status\n"
        "7,10,2026-12-01,A,50,20,2027-01-20,2027-01-11,Open\n"
        "7,20,2026-12-01,A,5,0,,2027-01-12,Open\n"
        "8,10,2026-12-01,A,5,6,,2027-01-11,Open\n"
        "9,10,2026-12-01,A,5,0,,,Draft\n"
        "9,20,2026-12-01,A,5,0,,2027-01-11,Done\n",
    )
    assert [row[1:4] for row in rows(export)] == [
        (date(2027, 1, 20), 30, "7/10"),
        (date(2027, 1, 12), 5, "7/20"),
    ]
    assert export.left_out == {"closed lines": 2, "drafts": 1}


@pytest.mark.parametrize(
    ("header", "cell"),
    [("Rcvd", "2"), ("Cancel date", "2027-01-02"), ("Status", "Partially received")],
)
def test_a_sign_that_less_is_to_come_is_pointed_out(read, header, cell):
    [caution] = read("purchases", f"SKU,ETA,Qty,{header}\nA,2027-01-11,5,{cell}\n").cautions
    assert "all of 'Qty' is expected, in spite of" in caution


def test_a_reports_footer_is_no_item(read):
    export = read("items", "SKU,Cost\nRING 9,\nA,1\n\nPrinted by ERP,\nPage 1 of 1,\n,\n")
    assert ([row.name for row in rows(export)], export.left_out) == (
        ["RING 9", "A"],
        {"rows of text": 2},
    )


def test_a_purchase_is_never_dated_by_its_order_or_by_nothing(read):
    with pytest.raises(UsageError, match="no column for date"):
        read("purchases", "PO,Order date,SKU,Qty\n7,2026-12-01,A,5\n")
    assert list(read("purchases", "SKU,ETA,Qty\nA,,5\nA,2027-01-11,5\n").faults) == [2]


def test_a_sale_is_open_until_the_file_shows_that_it_has_left(read):
    export = read(
        "sales",
        "Order,Customer,SKU,Ordered,Shipped,Net value,Status\n1,K,A,10,4,50,Shipped\n"
        ",,B,2,0,8,\n2,K,A,3,3,9,Open\n3,K,A,1,0,5,Cancelled\n4,K,A,-1,0,-5,Open\n5,K,A,1,,,Zz\n",
    )
    assert [(row.order, row.resource, row.quantity, row.unit_price) for row in rows(export)] == [
        ("1", "A", 6, 5),
        ("1", "B", 2, 4),
        ("5", "A", 1, None),
    ]
    assert "count as open: 'Zz' (1)" in export.cautions[0]


WEEKS = [(date(2027, 1, 11), date(2027, 1, 17)), (date(2027, 1, 18), date(2027, 1, 24))]
MONTHS = [(date(2027, 1, 1), date(2027, 1, 31)), (date(2027, 2, 1), date(2027, 2, 28))]


@pytest.mark.parametrize("is_wide", [False, True])
@pytest.mark.parametrize(
    ("first", "second", "spans"),
    [
        ("2027-W02", "2027-W03", WEEKS),
        ("KW 2/27", "KW 3/27", WEEKS),
        ("W2", "W3", WEEKS),
        ("2027-01-11", "2027-01-18", WEEKS),
        ("11.01.2027", "18.01.2027", WEEKS),
        ("2027-01", "2027-02", MONTHS),
        ("Jan-27", "Feb-27", MONTHS),
        ("01/2027", "02/2027", MONTHS),
        ("202701", "202702", MONTHS),
        ("January", "February", MONTHS),
        ("2027-01-31", "2027-02-28", MONTHS),
    ],
)
def test_periods_are_read_down_or_across(read, first, second, spans, is_wide):
    across = f"SKU,{first},{second},Total\nA,100,0,100\n"
    down = f"SKU,Period,Qty\nA,{first},100\nA,{second},0\n"
    found = rows(read("forecast", across if is_wide else down))
    assert [each for row in found for each in row.periods] == [(spans[0], 100), (spans[1], 0)]


@pytest.mark.parametrize(
    "text",
    [
        "SKU,Week,Qty\nA,2027-02,9\n",
        "SKU,Year,Week,Qty\nA,2027,2,9\n",
        "SKU,Week ending,Qty\nA,2027-01-17,9\n",
        "SKU,From,To,Qty\nA,2027-01-11,2027-01-17,9\n",
    ],
)
def test_a_header_says_what_a_period_is(read, text):
    assert rows(read("forecast", text))[0].periods == [(WEEKS[0], 9)]


def test_months_with_no_year_follow_each_other(read):
    months = "Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec"
    [row] = rows(read("forecast", f"SKU,{months}\nA{',1' * 12}\n"))
    assert [span[0] for span, _ in row.periods] == [date(2027, month, 1) for month in range(1, 13)]


def test_a_hundred_a_week_holds_for_a_year(read):
    [row] = rows(read("forecast", "SKU,Per week\nA,100\n"))
    assert (len(row.periods), row.periods[1]) == (52, (WEEKS[0], 100))


def test_a_period_that_cannot_be_told_is_refused(read):
    with pytest.raises(UsageError, match="weeks or months"):
        read("forecast", "SKU,Date,Qty\nA,2027-02-01,9\n")
    text = "SKU,Period,Qty\nA,2027-W60,9\nA,2027-W02,-1\nA,2027-W03,1\n"
    assert sorted(read("forecast", text).faults) == [2, 3]


@pytest.mark.parametrize("kind", distributor.exports())
def test_a_damaged_file_is_read_or_refused_by_name(save, kind):
    sound, problems = (distributor.EXAMPLE / f"{kind}.csv").read_bytes()[:900], []
    for seed in range(30):
        path = save(damaged(sound, random.Random(seed)))
        try:
            problems += Source(kind, path).read(OPTIONS).faults.values()
            sources_of(str(path), OPTIONS, {})
        except UsageError as error:
            problems.append(str(error))
    assert problems
    assert all("export.csv" in each for each in problems)

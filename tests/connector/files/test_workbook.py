import io
from datetime import date, datetime
from decimal import Decimal

import pytest
from openpyxl import Workbook

from connector.cli.file_options import read_options
from connector.errors import UsageError

HEADER = ["Order", "Item", "Date", "Qty", "Price", "Partial"]
ROW = [17850, "00123", datetime(2027, 1, 4, 8, 26), 6, 1.125, True]


def workbook(change=None, **sheets):
    book = Workbook()  # its own first sheet stays empty
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if change:
        change(book.worksheets[-1])
    book.save(content := io.BytesIO())
    return content.getvalue()


def test_cells_keep_their_types_below_a_title(orders):
    other = [17851, 4711, 46391.5, "1200", 0.1 + 0.2, False]
    rows = orders(workbook(Data=[[], ["Orders of 2027"], [], HEADER, ROW, [], other])).rows
    assert [(*row[:5], row.partial) for row in rows] == [
        ("17850", "00123", datetime(2027, 1, 4, 8, 26), 6, Decimal("1.125"), True),
        ("17851", "4711", datetime(2027, 1, 4, 12), 1200, Decimal("0.3"), False),
    ]


def test_a_code_keeps_the_zeros_that_its_format_shows(orders):
    def pad(sheet):
        sheet["D4"].number_format = "00000"

    rows = [[], [], [None, None, *HEADER], [None, None, 1, 123, *ROW[2:]]]
    assert orders(workbook(pad, Data=rows)).rows[0].resource == "00123"


def test_a_formulas_error_is_named_by_its_row(orders):
    with pytest.raises(UsageError, match="sheet 'Data': row 4, column 'Price': '#DIV/0!' is not"):
        orders(workbook(Data=[[], HEADER, ROW, [*ROW[:4], "#DIV/0!"]]))


def test_dates_that_a_spreadsheet_half_converted_are_refused(supply):
    rows = [["item", "date", "qty"], ["A", date(2027, 3, 4), 1], ["A", "13/04/2027", 1]]
    with pytest.raises(UsageError, match=r"row 3.*swapped"):
        supply(workbook(Data=rows))
    assert len(supply(workbook(Data=[*rows, ["A", date(2027, 4, 20), 1]])).rows) == 3


def test_one_workbook_may_hold_both_orders_and_supply(orders, supply):
    receipts = [["item", "date", "qty"], ["A", date(2027, 1, 4), 50]]
    content = workbook(Notes=[["Read me"]], Orders=[HEADER, ROW], Receipts=receipts)
    assert (orders(content).rows[0].quantity, supply(content).rows[0].quantity) == (6, 50)


def test_sheets_that_compete_need_the_option(orders, supply):
    content = workbook(Jan=[HEADER, ROW], Feb=[HEADER, ROW, ROW])
    with pytest.raises(UsageError, match=r"'Jan', 'Feb' could each .* --sheet supply=NAME"):
        supply(content, sheet="Feb")
    with pytest.raises(UsageError, match="has no sheet 'Mar'"):
        orders(content, sheet="Mar")
    options = vars(read_options(sheet=["feb", "supply=Jan"]))
    assert (len(orders(content, **options).rows), len(supply(content, **options).rows)) == (2, 1)


def test_a_far_off_value_is_refused_but_a_far_off_format_is_harmless(orders):
    def fill(sheet):
        sheet["ZZ20000"] = "x"

    def colour(sheet):
        sheet["ZZ20000"].number_format = "0.0"

    with pytest.raises(UsageError, match="stray cell"):
        orders(workbook(fill, Data=[HEADER, ROW]))
    assert len(orders(workbook(colour, Data=[HEADER, ROW])).rows) == 1


def test_an_empty_or_cut_off_workbook_is_refused(orders):
    with pytest.raises(UsageError, match="is empty"):
        orders(workbook())
    with pytest.raises(UsageError, match="cut off"):
        orders(workbook(Data=[HEADER, ROW])[:-200])

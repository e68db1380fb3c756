"""From columns to figures. One that nobody asked for and that holds no numbers stops nothing."""

from decimal import Decimal
from typing import TypeAlias

from connector.errors import UsageError
from connector.files.columns.money_names import COSTS, DISCOUNTS, MONEY, PRICES, TOTALS
from connector.files.columns.names import plain
from connector.files.columns.sheet import Column, Sheet
from connector.files.money.figures import Book, Figures
from connector.files.values.conventions import Parsed, settle
from connector.files.values.numbers import NumberParser, mark_question
from decision_engine.schema.values import ZERO

_Parsed: TypeAlias = Parsed[Decimal | None]

_ROWS_TRIED = 200


def open_book(sheet: Sheet, items: list[str], mark: str | None) -> Book:
    _apply_options(sheet)
    question = mark_question(mark)
    needed = [sheet["quantity"], *sheet.every(*PRICES, *TOTALS)[:1]]
    parsed: list[_Parsed] = []
    labels: list[str | None] = []
    for column in sheet.every("quantity", *MONEY, "cancelled_quantity"):
        parser, is_needed = NumberParser(column), column in needed or column.is_named
        try:
            each = Parsed(column, parser, question)
        except UsageError:
            if is_needed or (column.field in DISCOUNTS and parser.has_two_labels):
                raise
            sheet.pass_over(column)
            continue
        if (is_needed and column.field not in (*DISCOUNTS, *COSTS)) or _has_figures(each):
            parsed.append(each)
            labels.append(parser.label)
        else:
            sheet.pass_over(column)
    _prove_by_arithmetic(parsed)
    values = settle(parsed, question)
    quantity, *others = map(Figures, (each.column for each in parsed), values, labels)
    book = Book(sheet, items, quantity, others)
    _find_pricing_unit(book)
    return book


def _apply_options(sheet: Sheet) -> None:
    """``line_total=``, ``discount=`` and ``cost=`` pass over all columns of their kind."""
    named = sheet.headers.named
    for kind in (TOTALS, DISCOUNTS, COSTS, PRICES):
        if any(named.get(field) == "" for field in kind if kind is not PRICES or field == kind[0]):
            for column in sheet.every(*kind):
                if not column.is_named:
                    sheet.pass_over(column)


def _has_figures(parsed: _Parsed) -> bool:
    """Not a column of codes, of yes and no, or of nothing but zeros."""
    column = parsed.column
    readable = sum(cell != "" and cell not in column.faults for cell in column.cells)
    faulty = len(column.cells) - readable - column.cells.count("")
    found = [each for each in parsed.readings.values() if each]
    is_flag = column.field == "discount" and found == [1] and "%" not in column.header
    return bool(found) and readable >= faulty and not is_flag


def _prove_by_arithmetic(parsed: list[_Parsed]) -> None:
    """Beside 600 at 2, a total of 1,200 is in no doubt."""
    quantity, fields = parsed[0], {each.column.field: each for each in reversed(parsed)}
    price = fields.get("unit_price")
    if price is None or "price_per" in fields:
        return
    for total in (each for each in parsed if each.column.field in TOTALS):
        cells = [
            each for each in (quantity, price, total) if each.doubtful(each.allowed) is not None
        ]
        if cells != [total]:
            continue
        rows = [row for row, cell in enumerate(total.column.cells) if cell in total.open]
        quantities, prices = (each.under(min(each.allowed)) for each in (quantity, price))
        expected = {
            row: (quantities[row] or ZERO) * (prices[row] or 0) for row in rows[:_ROWS_TRIED]
        }
        fitting = {mark for mark in total.allowed if _is_near(total.under(mark), expected)}
        total.allowed = fitting or total.allowed


def _is_near(amounts: list[Decimal | None], expected: dict[int, Decimal]) -> bool:
    return all(
        abs(each) <= 2 * abs(amounts[row] or ZERO) <= 4 * abs(each)
        for row, each in expected.items()
    )


def _find_pricing_unit(book: Book) -> None:
    """To Odoo, "Price unit" is the price. Beside another price, it is what that is for."""
    prices = book.every("unit_price")
    for each in prices if len(prices) > 1 else ():
        if _is_pricing_unit(each.column) and set(each.exact) <= {None, 0, 1, 10, 100, 1000, 10_000}:
            each.column.field = "price_per"


def _is_pricing_unit(column: Column) -> bool:
    return plain(column.header) == "priceunit" and not column.is_named

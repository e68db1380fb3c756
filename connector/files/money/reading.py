"""Each line's quantity, and its price and cost for one unit: after discounts and before tax."""

import re
from decimal import Decimal
from functools import cache
from typing import NamedTuple

import numpy as np

from connector.errors import UsageError
from connector.files.columns.choice import PRICE_HINT
from connector.files.columns.headers import listing
from connector.files.columns.money_names import LOOKS_LIKE_MONEY, MONEY, TOTALS
from connector.files.columns.sheet import Sheet
from connector.files.money.costs import cost_columns, line_costs
from connector.files.money.currency import currency_of, is_other, stated_currency
from connector.files.money.figures import Book, Figures, Values
from connector.files.money.markups import cost_from_markup, price_from_cost
from connector.files.money.parsing import open_book
from connector.files.money.prices import Formula, by_price, prices_of, read_price_factor, sizes_of
from connector.files.money.taxes import holds_tax, less_tax, tax_columns
from connector.files.money.totals import Total, amounts_of, line_total
from decision_engine.schema.values import ZERO, tidy

_PER_UNIT_OF_MEASURE = re.compile(r"measure|msr", re.IGNORECASE)
_NO_AMOUNT = re.compile(r"(code|id|name|type|date|group|list|unit|cent(er|re)|stelle)\W*$", re.I)
_LARGEST = 1e15


class Money(NamedTuple):
    quantities: list[Decimal | None]
    prices: list[Decimal | None] | None
    costs: list[Decimal | None] | None
    currency: str | None
    cancelled: list[int]  # the rows of which nothing is left
    is_in_pieces: bool  # packs were counted out


def read_money(
    sheet: Sheet, items: list[str], mark: str | None, *, needs_price: bool = True
) -> Money:
    book = open_book(sheet, items, mark)
    quantities, prices, costs, currency, pack = book.quantity.exact, None, None, None, None
    with np.errstate(all="ignore"):  # a quantity of 0 gives no price, and its line is left out
        read_price_factor(book)
        total = line_total(book)
        if not (total or prices_of(book)):
            price_from_cost(book)
        if total or prices_of(book):
            formula, revenue = (total.formula, amounts_of(book, total)) if total else by_price(book)
            source = total.figures if total else prices_of(book)[0]
            revenue = _net_of_tax(book, source, revenue, total)
            if pack := _packs_to_count_out(book, formula):
                sizes = (size if size and size > 0 else 1 for size in pack.exact)
                quantities = [q and q * size for q, size in zip(quantities, sizes, strict=True)]
            is_as_stated = (
                not total
                and not pack
                and np.array_equal(revenue, book.quantity.values * source.values, equal_nan=True)
            )
            prices = source.exact if is_as_stated else _per_unit(revenue, quantities)
            currency = currency_of(sheet, source)
            costs = _unit_costs(book, formula, revenue, quantities, currency)
        elif needs_price and not sheet.get("class") and "unit_price" not in sheet.headers.named:
            raise _no_price(book)
    quantities, cancelled = _less_cancelled(book, quantities, pack)
    _name_the_rest(book)
    return Money(quantities, prices, costs, currency, cancelled, is_in_pieces=bool(pack))


def _no_price(book: Book) -> UsageError:
    table = book.sheet.table
    if of_orders := book.every(*TOTALS):
        return UsageError(
            f"{table.source}: {of_orders[0]} is the total of the whole order, which does not tell "
            f"what each line earned. If another column does, give {PRICE_HINT}; or else export one"
        )
    return UsageError(
        f"{table.source}: has no column for unit_price; give {PRICE_HINT}. "
        f"Its columns are {listing(table.header)}"
    )


def _net_of_tax(book: Book, source: Figures, revenue: Values, total: Total | None) -> Values:
    is_told = source.column.is_named and source.field in TOTALS and source.field != "total_with_tax"
    if is_told or source.says_net or (total and (total.less or total.is_net)):
        return revenue
    price = total.formula.price if total and total.formula and total.is_explained else None
    holds: bool | None = source.says_with_tax or (price is not None and price.says_with_tax)
    tax = next(iter(tax_columns(book)), None)
    if tax is None:
        if holds:
            book.caution(f"{source} includes tax, and no column says how much: revenue is too high")
        return revenue
    if not holds and not (price and price.says_net):
        holds = holds_tax(book, revenue, tax)
    if holds is None and total and not price and source.field != "total_before_discount":
        net = less_tax(revenue, tax)
        with_tax = book.choice("total_with_tax", source, "it does", net)
        if source.field == "amount":
            without = book.choice("line_total", source, "it does not", revenue)
            raise book.undecided(f"{source} may include the tax in {tax}", [with_tax, without])
        book.caution(f"{source} is taken not to include {tax}. If it does, give {with_tax.option}")
    if not holds:
        return revenue
    book.use(tax)
    book.note(f"{source} includes {tax}, which is taken out")
    return less_tax(revenue, tax)


def _packs_to_count_out(book: Book, formula: Formula | None) -> Figures | None:
    """Quantities stay in the file's unit, unless packs of one item differ and cannot be added."""
    pack = book.first("pack_size")
    if pack is None or formula is None:
        return None
    by_piece = formula.basis is pack and bool((formula.scale >= 1).all())
    by_pack = formula.price.field == "pack_price" and formula.basis is None
    if not (by_piece or by_pack or _PER_UNIT_OF_MEASURE.search(pack.column.header)):
        return None
    book.use(pack)
    if len(set(zip(book.items, sizes_of(pack).tolist(), strict=True))) == len(set(book.items)):
        book.note(f"{book.quantity} counts packs of {pack}, and the supply must do so too")
        return None
    book.note(f"an item's packs differ in {pack}, so all quantities are counted in pieces")
    return pack


def _unit_costs(
    book: Book,
    formula: Formula | None,
    revenue: Values,
    quantities: list[Decimal | None],
    currency: str | None,
) -> list[Decimal | None] | None:
    columns = [
        each
        for each in cost_columns(book)
        if each.column.is_named or not is_other(stated_currency(each), currency)
    ]
    scale = np.ones(len(revenue))
    if formula and columns:  # a total may show prices for a hundred that no column states
        hidden = np.nan_to_num(np.log10(revenue / formula.amounts(book)), posinf=0, neginf=0)
        scale = formula.scale * 10 ** np.trunc(hidden + 0.3 * np.sign(hidden))
    costs = line_costs(book, revenue, scale, columns)
    if costs is None:
        costs = cost_from_markup(book, formula, revenue)
    return None if costs is None else _per_unit(costs, quantities)


def _per_unit(amounts: Values, quantities: list[Decimal | None]) -> list[Decimal | None]:
    @cache
    def divided(amount: float, quantity: Decimal | None) -> Decimal | None:
        if not quantity or not abs(amount / float(quantity)) < _LARGEST:
            return None
        places = 6 if quantity < 1000 else 9  # so that the line comes out to the cent
        return tidy(round(Decimal(f"{amount:.15g}") / quantity, places))

    return list(map(divided, amounts.tolist(), quantities))


def _less_cancelled(
    book: Book, quantities: list[Decimal | None], pack: Figures | None
) -> tuple[list[Decimal | None], list[int]]:
    column = book.first("cancelled_quantity")
    if column is None or pack:
        return quantities, []
    book.use(column)
    left = [
        max(ordered - abs(off), ZERO) if off and ordered and ordered > 0 else ordered
        for ordered, off in zip(quantities, column.exact, strict=True)
    ]
    return left, [row for row, off in enumerate(column.exact) if off and not left[row]]


def _name_the_rest(book: Book) -> None:
    sheet = book.sheet
    for figures in book.columns:
        if figures in book.used:
            figures.column.field = book.used[figures]
        else:
            sheet.pass_over(figures.column)
    known = {
        each.column.header for each in book.columns if each.field in MONEY.keys() - {"pack_count"}
    }
    rest = [
        name
        for name in sheet.unused()
        if name in known or (LOOKS_LIKE_MONEY.search(name) and not _NO_AMOUNT.search(name))
    ]
    if rest:
        book.caution(f"columns that look like money and were not used: {listing(rest)}")

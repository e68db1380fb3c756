"""A line's amount by its price: for so many units or for a pack, before or after discounts."""

import re
from collections.abc import Iterator
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from connector.errors import UsageError
from connector.files.columns.choice import rivals
from connector.files.columns.headers import recognise
from connector.files.columns.layouts import ORDERS
from connector.files.columns.money_names import DISCOUNTS, PER_MANY, PRICES, TOTALS
from connector.files.columns.names import plain
from connector.files.money.discounts import OF_ORDER, Cut, cuts_of, less_discounts
from connector.files.money.evidence import CENT, MOSTLY, agreement, counts_for, share
from connector.files.money.figures import ALL, Book, Figures, Rows, Values

_OF_A_UNIT = re.compile(r"unit|each|piece|einzel|st(ü|ue|u)c?k|netpr|per ", re.IGNORECASE)
_OF_A_PIECE = re.compile(r"piece|stück|stueck", re.IGNORECASE)
_OF_PACKS = re.compile(r"pack|case|box|[ck]arton|gebinde|colis|caja", re.IGNORECASE)
_AFTER_DISCOUNT = re.compile(r"net(unit)?price|netpr$|final|discounted|afterdisc|prixnet|neto")
_MOST_CHAINS = 64
_PRICING_UNITS = {1, 10, 100, 1000, 10_000}


class Formula(NamedTuple):
    price: Figures
    scale: Values  # from the price to that of one unit of the quantity
    basis: Figures | None = None  # the pricing unit or pack size that gives the scale
    cuts: tuple[Cut, ...] = ()

    def amounts(self, book: Book, rows: Rows = ALL) -> Values:
        amounts: Values = book.quantity.values[rows] * self.price.values[rows] * self.scale[rows]
        for cut in self.cuts:
            amounts = cut.after(book, amounts, rows)
        return amounts

    def rounding(self, book: Book, rows: Rows = ALL) -> Values:
        """A price is often shown with fewer decimals than the total was worked out from."""
        units = np.abs(book.quantity.values[rows] * self.scale[rows])
        within: Values = units * np.minimum(0.005, np.abs(self.price.values[rows]) / 100)
        return CENT + within


def prices_of(book: Book) -> list[Figures]:
    """The surest first, and none with tax if there is one without."""
    prices = book.every(*PRICES)
    named = [each for each in prices if each.column.is_named]
    return named or [each for each in prices if not each.says_with_tax] or prices


def formulas(book: Book) -> Iterator[Formula]:
    """All ways to work out a line's amount, the plainest first."""
    columns = [each for each in book.every(*DISCOUNTS) if each.field != OF_ORDER]
    options = ([None, *cuts_of(book, each)] for each in columns[:3])
    chains = sorted((tuple(filter(None, chain)) for chain in product(*options)), key=len)
    for cuts, price in product(islice(chains, _MOST_CHAINS), prices_of(book)):
        stated = _as_stated(book, price)
        yield stated._replace(cuts=cuts)
        if stated.basis:
            yield Formula(price, np.ones(len(book.items)), None, cuts)
        if pack := book.first("pack_size"):
            yield Formula(price, sizes_of(pack), pack, cuts)
            yield Formula(price, 1 / sizes_of(pack), pack, cuts)
        if count := book.first("pack_count"):
            yield Formula(price, count.values / book.quantity.values, count, cuts)


def read_price_factor(book: Book) -> None:
    """Of 1, 10 and 100 it is the units that a price is for. Any other may multiply the price."""
    factor, prices = book.first("price_factor"), prices_of(book)
    if factor is None or not prices or factor.column.is_named or book.first("price_per"):
        return
    sizes = sizes_of(factor)
    if set(sizes.tolist()) <= _PRICING_UNITS and "multi" not in factor.column.header.lower():
        factor.column.field = "price_per"
    elif (sizes != 1).any() and not book.every(*TOTALS):
        amounts = book.quantity.values * prices[0].values
        raise book.undecided(
            f"no line total shows how column {factor} is meant",
            [
                book.choice("price_per", factor, "the price is for so many units", amounts / sizes),
                book.choice("price_factor", factor, "it multiplies the price", amounts * sizes),
                book.choice("price_factor", None, "the price already holds it", amounts),
            ],
        )


def sizes_of(figures: Figures) -> Values:
    return np.where(figures.or_zero > 0, figures.or_zero, 1)


def by_price(book: Book) -> tuple[Formula, Values]:
    """For a file with no line total to go by."""
    price, *others = prices_of(book)
    tied = [each for each in others if (each.field, each.column.rank) == _standing(price)]
    if tied:
        columns = [each.column.index for each in (price, *tied)]
        raise UsageError(rivals(book.sheet.table, "unit_price", columns))
    formula = _with_packs(book, _as_stated(book, price))
    amounts = formula.amounts(book)
    _check_is_no_total(book, price, amounts)
    _doubt_packs(book, formula)
    book.use(price)
    if formula.basis:
        book.use(formula.basis)
    return formula, amounts if _is_discounted(book, price, amounts) else less_discounts(
        book, amounts
    )


def _standing(price: Figures) -> tuple[str, int]:
    return price.field, price.column.rank


def _as_stated(book: Book, price: Figures) -> Formula:
    if per := book.first("price_per"):
        return Formula(price, 1 / sizes_of(per), per)
    if factor := book.first("price_factor"):
        return Formula(price, sizes_of(factor), factor)
    count = book.first("pack_count")
    if count and (
        count.column.is_named
        or _OF_PACKS.search(price.column.header)
        or price.field == "pack_price"
    ):
        return Formula(price, count.values / book.quantity.values, count)
    many = PER_MANY.search(price.column.header)
    return Formula(price, np.ones(len(book.items)) / (int(plain(many[1])) if many else 1))


def _with_packs(book: Book, formula: Formula) -> Formula:
    pack, price = book.first("pack_size"), formula.price
    if pack is None or formula.basis or (sizes_of(pack) == 1).all():
        return formula
    sizes, amounts = sizes_of(pack), formula.amounts(book)
    as_packs = Formula(price, sizes, pack)
    if pack.column.is_named:
        return as_packs
    counts_packs = bool(_OF_PACKS.search(book.quantity.column.header))
    fills_packs = not counts_packs and not (book.quantity.values % sizes)[book.sold].any()
    if price.field == "pack_price" or _OF_PACKS.search(price.column.header):
        if fills_packs and not price.column.is_named:
            raise book.undecided(
                f"{book.quantity} may count packs or pieces",
                [
                    book.choice("unit_price", price, "it counts packs", amounts),
                    book.choice("price_per", pack, "it counts pieces", amounts / sizes),
                ],
            )
        return formula
    is_of_piece = bool(_OF_A_PIECE.search(price.column.header)) or any(
        agreement(each.values, price.values * sizes, CENT * sizes) >= MOSTLY
        for each in book.every("pack_price")
    )
    if is_of_piece and counts_packs:
        return as_packs
    if fills_packs or "unitofmeasure" in plain(pack.column.header):
        return formula
    packs = book.choice(
        "pack_size", pack, f"it counts packs, and {price} is for a piece", amounts * sizes
    )
    if is_of_piece or counts_packs:
        same = book.choice("pack_size", None, f"{price} is for one of what it counts", amounts)
        raise book.undecided(f"{book.quantity} may count packs or pieces", [packs, same])
    book.caution(
        f"{price} is taken to be for one of {book.quantity}. Give {packs.option} if {packs.meaning}"
    )
    return formula


def _check_is_no_total(book: Book, price: Figures, amounts: Values) -> None:
    if _OF_A_UNIT.search(price.column.header) or counts_for(book, price.values) != "line":
        return
    doubt = f"column {price} grows with the quantity, as the amount of a whole line does"
    if price.column.is_named:
        book.caution(f"{doubt}. If it is one, give {book.sheet.option('line_total', price.column)}")
        return
    raise book.undecided(
        doubt,
        [
            book.choice("line_total", price, "it is one", price.values),
            book.choice("unit_price", price, "it is the price of one unit after all", amounts),
        ],
    )


def _doubt_packs(book: Book, formula: Formula) -> None:
    count, price = book.first("pack_count"), formula.price
    if count and not formula.basis and not _OF_A_UNIT.search(price.column.header):
        option = book.sheet.option("pack_count", count.column)
        book.caution(
            f"{price} is taken to be for one of {book.quantity}. If it is for one of {count}, give "
            f"{option}"
        )


def _is_discounted(book: Book, price: Figures, amounts: Values) -> bool:
    """Whether the discounts are already in the price, so that they must not count twice."""
    discounts = book.every(*DISCOUNTS)
    if not discounts or any(each.column.is_named for each in discounts):
        return False
    given = book.sold & np.any([each.or_zero != 0 for each in discounts], axis=0)
    lists = [each for each in book.every(*PRICES) if each is not price and not each.says_with_tax]
    for other in lists:
        is_lower = share((price.values < other.values)[given]) >= MOSTLY
        rest = book.sold & ~given
        if is_lower and agreement(price.values[rest], other.values[rest]) >= MOSTLY * rest.any():
            return True
    name = plain(price.column.header)
    is_business_one = name == "price" and price.column.rank < 0 and not price.column.is_named
    if _AFTER_DISCOUNT.search(name) or is_business_one:
        return True
    # "Netto" may mean after discounts, or just before tax.
    if "netto" in name or not recognise(ORDERS, price.column.header)[0]:
        raise book.undecided(
            f"{price} may be before or after the discount in {discounts[0]}",
            [
                book.choice("discount", None, "it is after", amounts),
                book.choice(discounts[0].field, discounts[0], "it is before"),
            ],
        )
    return False

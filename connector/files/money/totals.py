"""Choosing the line total. It is the truth, unless it holds tax or is that of the whole order."""

from typing import NamedTuple

import numpy as np

from connector.figures import counted
from connector.files.columns.money_names import DISCOUNTS, TOTALS
from connector.files.money.discounts import cuts_of, less_discounts
from connector.files.money.evidence import MOSTLY, agreement, counts_for, is_of_the_order, share
from connector.files.money.figures import Book, Figures, Values
from connector.files.money.prices import Formula, formulas
from connector.files.money.taxes import exceeds_by_tax, less_tax, tax_columns

_SOME = 0.2  # a total that fits this share of the lines is one, whatever sets the others apart


class Total(NamedTuple):
    figures: Figures
    amounts: Values
    formula: Formula | None = None  # that comes closest
    fit: float = 0  # the share of the lines on which it does
    less: tuple[Figures, ...] = ()  # the tax and shipping that were taken out
    is_net: bool = False  # of tax, as another column shows

    @property
    def is_explained(self) -> bool:
        return self.fit >= MOSTLY

    @property
    def standing(self) -> tuple[bool, bool, bool, int, int]:
        """The lowest is the one to take."""
        figures = self.figures
        is_discounted = self.is_explained and bool(self.formula and self.formula.cuts)
        place = TOTALS.index(figures.field)
        rank = 0 if figures.field == "amount" else figures.column.rank
        return not is_discounted, figures.says_with_tax, not figures.says_net, place, rank


def line_total(book: Book) -> Total | None:
    columns = book.every(*TOTALS)
    ways = list(formulas(book)) if columns else []
    if named := [each for each in columns if each.column.is_named]:
        if is_of_the_order(book, named[0]):
            book.caution(f"{named[0]} looks like the total of the whole order, not of a line")
        return _closest(book, named[0], ways)
    totals = [_closest(book, each, ways) for each in columns]
    totals = [each for each in totals if _is_of_the_line(book, each)]
    totals = sorted(_without_gross(book, totals), key=lambda total: total.standing)
    if not totals:
        return None
    best = totals[0]
    tied = [each for each in totals if each.standing == best.standing]
    if any(agreement(each.amounts, best.amounts) < 1 for each in tied):
        raise book.undecided(
            "several columns could be the line total",
            [
                book.choice("line_total", each.figures, "that is after discounts", each.amounts)
                for each in tied
            ],
        )
    if best.figures.field == "amount" and not best.is_explained:
        _check_vague(book, best)
    return best


def amounts_of(book: Book, total: Total) -> Values:
    """With the discounts taken off where they still are in it, and the price checked against it."""
    figures, formula, amounts = total.figures, total.formula, total.amounts
    is_discounted = formula is not None and total.is_explained and bool(formula.cuts)
    book.use(figures, "line_total" if figures.field == "amount" else "")
    for each in total.less:
        book.use(each)
        book.note(f"{figures} includes {each}, which is taken out")
    if formula:
        amounts = _compared(book, total, formula)
    if _is_before_discounts(book, figures) and not is_discounted:
        return less_discounts(book, amounts)
    discount = book.first(*DISCOUNTS)
    if discount and total.is_explained and not is_discounted and not figures.says_net:
        book.caution(
            f"{figures} is taken to be after the discount in {discount}, though it is the full "
            "price. If it is before, give "
            f"{book.sheet.option('total_before_discount', figures.column)}"
        )
    return amounts


def _is_before_discounts(book: Book, figures: Figures) -> bool:
    """In a file with no tax, "gross" can only mean this."""
    is_gross = figures.field == "amount" and figures.column.header.lower().startswith("gross")
    return figures.field == "total_before_discount" or (is_gross and not tax_columns(book))


def _compared(book: Book, total: Total, formula: Formula) -> Values:
    expected = formula.amounts(book)
    book.use(formula.price)
    differ = book.sold & (np.abs(total.amounts - expected) > formula.rounding(book))
    if total.is_explained:
        for cut in formula.cuts:
            book.use(cut.figures, cut.form)
        if formula.basis:
            book.use(formula.basis)
    if differ.any():
        first = total.figures.column.numbers[int(differ.argmax())]
        book.caution(
            f"{total.figures} is taken as the truth, but does not follow from {formula.price} on "
            f"{counted(int(differ.sum()), 'line')}, such as {book.sheet.table.row_word} {first}. "
            f"It adds up to {book.total(total.amounts)}, and the prices to {book.total(expected)}"
        )
    if not total.is_explained:
        return total.amounts
    total.figures.column.faults.clear()  # the price stands in
    return np.where(np.isnan(total.amounts), expected, total.amounts)


def _closest(book: Book, figures: Figures, ways: list[Formula]) -> Total:
    """The formula that explains most lines; with any tax or shipping taken out."""
    if not ways:
        return Total(figures, figures.values)
    rows, values = book.sample, figures.values
    if share(values[rows] * ways[0].price.values[rows] < 0) >= MOSTLY:
        values = -values  # a ledger shows sales as credits
    versions: list[tuple[tuple[Figures, ...], Values]] = [((), values)]
    if not figures.column.is_named and not figures.says_net:
        versions += [((tax,), less_tax(values, tax)) for tax in tax_columns(book)]
        for shipping in book.every("shipping"):
            versions += [((*less, shipping), rest - shipping.or_zero) for less, rest in versions]
    expected = [(way, way.amounts(book, rows), way.rounding(book, rows)) for way in ways]
    totals = [
        Total(figures, amounts, way, agreement(amounts[rows], by_price, rounding), less)
        for less, amounts in versions
        for way, by_price, rounding in expected
    ]
    best = max(totals, key=lambda total: total.fit)
    if best.is_explained:
        return best
    for way, by_price, _ in expected:
        if exceeds_by_tax(values[rows], by_price):
            return Total(figures, values, way)
    return max(totals[: len(ways)], key=lambda total: total.fit)


def _is_of_the_line(book: Book, total: Total) -> bool:
    """Whether it is the net amount of a line, as far as can be told."""
    figures, formula, rows = total.figures, total.formula, book.sample
    is_vague = figures.field == "amount"
    later = np.flatnonzero(book.firsts != np.arange(len(book.firsts)))
    fits_later = (
        formula is not None
        and agreement(
            total.amounts[later], formula.amounts(book, later), formula.rounding(book, later)
        )
        >= MOSTLY
    )
    if not fits_later and is_of_the_order(book, figures, 1 if is_vague or formula else 2):
        book.note(f"{figures} is the total of the whole order, and not of a line")
        return False
    if formula is None or total.is_explained or figures.says_net:
        return True
    amounts, expected = total.amounts[rows], formula.amounts(book, rows)
    ratios = (amounts / expected)[(expected > 0) & ~np.isnan(amounts)]
    is_more = share((ratios > 0.999) & (ratios < 2)) >= 0.95 and total.fit < _SOME
    if exceeds_by_tax(amounts, expected) or (is_more and (is_vague or figures.says_with_tax)):
        book.caution(
            f"{figures} exceeds what {formula.price} gives, as if by tax or shipping, so the price "
            f"is used. If it is net revenue, give {book.sheet.option('line_total', figures.column)}"
        )
        return False
    copies = (book.quantity.values[rows], formula.price.values[rows])
    return not (is_vague and any(agreement(amounts, each) >= MOSTLY for each in copies))


def _without_gross(book: Book, totals: list[Total]) -> list[Total]:
    """Of two totals that differ by the tax or by the discount, the lower is the revenue."""
    rows, kept = book.sample, {total.figures: total for total in totals}
    cuts = [cut for each in book.every(*DISCOUNTS) for cut in cuts_of(book, each)]
    for high, low in ((high, low) for high in totals for low in totals if high is not low):
        above, below = high.amounts[rows], low.amounts[rows]
        if low.figures not in kept or agreement(above, below) == 1:
            continue
        untaxed = (less_tax(high.amounts, tax)[rows] for tax in tax_columns(book))
        if any(agreement(each, below) >= 0.95 for each in untaxed) or exceeds_by_tax(above, below):
            if high.figures.says_net and not low.figures.says_net:
                continue
            kept.pop(high.figures, None)
            kept[low.figures] = low._replace(is_net=True)
        elif any(agreement(cut.after(book, above, rows), below) >= 0.95 for cut in cuts):
            kept.pop(high.figures, None)
    return list(kept.values())


def _check_vague(book: Book, total: Total) -> None:
    """A header such as "Amount" proves nothing by itself."""
    figures, formula, rows = total.figures, total.formula, book.sample
    as_total = book.choice("line_total", figures, "it is the amount of the line", total.amounts)
    if formula is None:
        if counts_for(book, total.amounts) == "unit":
            amounts = total.amounts * book.quantity.values
            as_price = book.choice("unit_price", figures, "it is the price of one unit", amounts)
            raise book.undecided(f"{figures} does not grow with the quantity", [as_price, as_total])
        return
    ratios = total.amounts[rows] / formula.amounts(book, rows)
    ratios = ratios[np.isfinite(ratios) & (ratios > 0)]
    # Discounts that the file does not show, or prices for a hundred.
    rest = ratios / 10 ** np.ceil(np.log10(ratios) - 0.005)
    is_discounted = share((ratios > 0.4) & (ratios < 1.01)) >= MOSTLY
    if not is_discounted and share(rest > 0.99) < MOSTLY and total.fit < _SOME:
        other = book.choice("line_total", None, "it is something else", formula.amounts(book))
        raise book.undecided(f"{figures} does not follow from {formula.price}", [as_total, other])

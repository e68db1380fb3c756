"""Discounts: a share, a percentage, or an amount off the line, each unit or the whole order."""

import re
from typing import NamedTuple

import numpy as np

from connector.files.columns.headers import IN_DIALECT
from connector.files.columns.money_names import DISCOUNTS
from connector.files.columns.names import plain
from connector.files.money.evidence import (
    CENT,
    MOSTLY,
    agreement,
    is_once_an_order,
    is_repeated,
    share,
)
from connector.files.money.figures import ALL, Book, Figures, Rows, Values

_, PERCENT, SHARE, AMOUNT, PER_UNIT, OF_ORDER = DISCOUNTS

_MEANINGS = {
    PERCENT: "it is a percentage",
    SHARE: "it is a share of 1",
    AMOUNT: "it is an amount off the line",
    PER_UNIT: "it is an amount off each unit",
    OF_ORDER: "it is an amount off the whole order",
}
_OF_A_LINE = re.compile(r"line|item|zeile|pos", re.IGNORECASE)


class Cut(NamedTuple):
    figures: Figures
    form: str
    sizes: Values  # what is taken off is positive, however the file signs it

    def after(self, book: Book, amounts: Values, rows: Rows = ALL) -> Values:
        sizes, quantities = self.sizes[rows], book.quantity.values[rows]
        if self.form in (PERCENT, SHARE):
            return amounts * (1 - sizes / (100 if self.form == PERCENT else 1))
        return amounts - sizes * (quantities if self.form == PER_UNIT else 1)


def cuts_of(book: Book, figures: Figures) -> list[Cut]:
    """The forms that its header and its signs allow."""
    sizes = figures.or_zero * (-1 if (figures.or_zero[book.sold] <= 0).all() else 1)
    if figures.label == "%":
        forms = [PERCENT]
    elif figures.field != "discount" and (figures.field != AMOUNT or figures.column.rank < 0):
        forms = [figures.field]
    elif figures.is_rate:
        forms = [PERCENT, SHARE]
    elif figures.field == AMOUNT or figures.label:
        forms = [AMOUNT, PER_UNIT]
    else:
        forms = [PERCENT, SHARE, AMOUNT, PER_UNIT]
    return [Cut(figures, form, sizes) for form in forms]


def less_discounts(book: Book, amounts: Values) -> Values:
    """For a file with no line total to show how its discounts are meant."""
    before, taken = amounts, list[Values]()
    columns = sorted(book.every(*DISCOUNTS), key=lambda each: _precedence(book, each))
    for figures in columns:
        cuts = cuts_of(book, figures)
        restated = (before - cut.after(book, before) for cut in cuts if cut.form != OF_ORDER)
        is_restated = any(agreement(off, each) >= 0.95 for off in restated for each in taken)
        if is_restated and not _is_numbered(figures):
            book.use(figures)  # the same discount, in another form
            continue
        cut = _settled(book, cuts, amounts)
        after = _after(book, cut, amounts, before)
        taken.append(amounts - after)
        amounts = after
        book.use(figures, cut.form)
        book.note(f"{figures} is taken off, as {_MEANINGS[cut.form].removeprefix('it is ')}")
    return amounts


def _is_numbered(figures: Figures) -> bool:
    return plain(figures.column.header)[-1:].isdigit()


def _precedence(book: Book, figures: Figures) -> tuple[bool, bool, int]:
    """The plainest first, and an order's discount last."""
    forms = len(cuts_of(book, figures))
    return figures.field == OF_ORDER, not figures.column.is_named, forms


def _after(book: Book, cut: Cut, amounts: Values, before: Values) -> Values:
    if cut.form != OF_ORDER:
        return cut.after(book, amounts)
    firsts, sold = book.firsts, np.where(book.sold, np.nan_to_num(amounts), 0)
    off = np.zeros(len(amounts))
    np.maximum.at(off, firsts, cut.sizes)
    if cut.figures.column.rank == IN_DIALECT:  # a shop's figure includes those of the lines
        off -= np.bincount(firsts, np.nan_to_num(before - amounts), len(off))
    shares = np.nan_to_num(off / np.bincount(firsts, sold, len(off))).clip(0, 1)
    rest: Values = amounts * (1 - shares[firsts])
    return rest


def _settled(book: Book, cuts: list[Cut], amounts: Values) -> Cut:
    figures = cuts[0].figures
    if len(cuts) > 1:
        cuts = _as_its_sibling(book, cuts) or _likely(book, cuts, amounts)
    if len(cuts) == 1:
        return cuts[0]
    choices = [
        book.choice(cut.form, figures, _MEANINGS[cut.form], _after(book, cut, amounts, amounts))
        for cut in cuts
    ]
    choices.append(book.choice("discount", None, "the prices are already net of it", amounts))
    raise book.undecided(f"no line total shows how column {figures} is meant", choices)


def _as_its_sibling(book: Book, cuts: list[Cut]) -> list[Cut]:
    """A second discount is written as the first is."""

    def stem(figures: Figures) -> str:
        return plain(figures.column.header).rstrip("123")

    figures = cuts[0].figures
    if not _is_numbered(figures):
        return []
    forms = [form for each, form in book.used.items() if stem(each) == stem(figures)]
    return [cut for cut in cuts if cut.form in forms[:1]]


def _likely(book: Book, cuts: list[Cut], amounts: Values) -> list[Cut]:
    figures = cuts[0].figures
    rows = np.flatnonzero(book.sold & (cuts[0].sizes != 0) & (amounts > 0))
    sizes, lines = cuts[0].sizes[rows], amounts[rows]
    forms = {cut.form: cut for cut in cuts}
    if not len(rows):
        return cuts[:1]
    # Nobody grants 0.15%, but some grant half a per cent.
    if SHARE in forms and sizes.max() <= 1 and (sizes % (0.5 if figures.is_rate else 1)).any():
        return [forms[SHARE]]
    if AMOUNT in forms and not _OF_A_LINE.search(figures.column.header):
        of_order = cuts[0]._replace(form=OF_ORDER)
        if PERCENT not in forms and is_once_an_order(book, figures):
            return [of_order]
        if is_repeated(book, figures):
            forms[OF_ORDER] = of_order
    possible = [
        cut
        for cut in forms.values()
        if share(_after(book, cut, amounts, amounts)[rows] < -CENT) <= 0.02
    ]
    # An amount that is a whole percentage of its line each time was worked out from one.
    for cut in (cut for cut in possible if cut.form in (AMOUNT, PER_UNIT)):
        off = lines - cut.after(book, lines, rows)
        is_round = agreement(off, (100 * off / lines).round() * lines / 100, 0.0051) >= 0.95
        if is_round and len(set(sizes)) > 4 and share(sizes % 1 != 0) > 1 - MOSTLY:
            return [cut]
    if figures.field == AMOUNT and OF_ORDER not in forms:
        return cuts[:1]
    if (book.quantity.values[rows] == 1).all():
        possible = [cut for cut in possible if cut.form != PER_UNIT]
    return possible or cuts

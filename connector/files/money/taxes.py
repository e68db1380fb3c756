"""Whether an amount holds tax, and the amount without it."""

import numpy as np

from connector.files.money.evidence import CENT, agreement, is_of_the_order, share
from connector.files.money.figures import Book, Figures, Values

_USUAL_RATES = np.array([5, 5.5, 6, 7, 7.7, 8, 8.1, 9, 10, *range(12, 26), 25.5, 27]) / 100
_NEARLY_ALL = 0.9


def tax_columns(book: Book) -> list[Figures]:
    """Amounts before rates, since they are exact."""
    found = [
        each
        for each in book.every("tax", "tax_rate")
        if _is_rate(each) or not is_of_the_order(book, each)
    ]
    return sorted(found, key=_is_rate)


def less_tax(amounts: Values, tax: Figures) -> Values:
    if not _is_rate(tax):
        return amounts - tax.or_zero
    rates: Values = tax.or_zero / (100 if tax.or_zero.max() >= 1 else 1)
    return amounts / (1 + rates)


def holds_tax(book: Book, amounts: Values, tax: Figures) -> bool | None:
    """Tax is a round share of the net amount, which shows whether ``amounts`` are net."""
    if _is_rate(tax):
        return None
    rows = book.sample[(tax.or_zero[book.sample] > 0) & (amounts[book.sample] > 0)]
    paid, stated = tax.values[rows], amounts[rows]
    rates = np.arange(1, 113) / 400
    if rate := next(filter(_is_rate, tax_columns(book)), None):
        net = less_tax(amounts, rate)[rows]
        inside, on_top = agreement(stated - net, paid), agreement(stated**2 / net - stated, paid)
    else:
        rates = np.concatenate([rates, _USUAL_RATES])
        inside, on_top = _at_rates(stated - paid, paid, rates), _at_rates(stated, paid, rates)
    if (inside >= _NEARLY_ALL) == (on_top >= _NEARLY_ALL):
        return None
    return inside >= _NEARLY_ALL


def exceeds_by_tax(amounts: Values, nets: Values) -> bool:
    """Whether they differ by a few usual rates of tax, and by nothing else."""
    known = (nets > 0) & ~np.isnan(amounts)
    extra, nets = (amounts - nets)[known], nets[known]
    taxed = np.abs(extra) > CENT
    if share(taxed) < 0.3:
        return False
    extra, nets = extra[taxed], nets[taxed]
    local = np.median(extra / nets)  # a sales tax may have any rate
    rates = np.append(_USUAL_RATES, local if 0.02 < local < 0.3 and len(nets) > 2 else [])
    return _at_rates(nets, extra, rates, CENT + nets / 2000) >= _NEARLY_ALL


def _at_rates(nets: Values, paid: Values, rates: Values, within: Values | float = 0.0051) -> float:
    return share(np.abs(np.outer(nets, rates) - paid[:, None]).min(axis=1) <= within)


def _is_rate(tax: Figures) -> bool:
    if tax.field == "tax_rate" or tax.is_rate:
        return True
    values = tax.values[tax.or_zero != 0]
    rates = np.unique(values)
    is_few = not tax.label and len(rates) <= min(3, len(values) // 3)
    return is_few and bool(np.isin(rates.round(3), (100 * _USUAL_RATES).round(3)).all())

"""Quantities and prices, with their separators, signs, currencies and units."""

import re
import unicodedata
from decimal import Decimal

from pydantic import TypeAdapter, ValidationError

from connector.files.columns.money_names import PRICES, TOTALS
from connector.files.columns.sheet import Column, WholeColumnError
from connector.files.table import Cell
from connector.files.values.conventions import Parsed, Question, Readings, settle
from decision_engine.schema.errors import describe, echo
from decision_engine.schema.values import SignedQuantity

MISSING = frozenset(("", "-", "\u2013", "\u2014", "n/a", "na", "nan", "nat", "none", "null"))
CURRENCIES = (
    r"(?:us|ca?|au?|nz|hk|s|r)?\$|[€£¥₹₩₽₺₪฿円元]|eur(?:os?)?|usd|gbp|chf|jpy|cny|rmb|cad|aud|nzd|sek"
    r"|nok|dkk|pln|czk|huf|ron|inr|brl|mxn|zar|krw|try|sgd|hkd|aed|kr|zł|kč|ft|s?fr|rs"
)
_UNITS = r"pcs?|pce|pieces?|ea|each|units?|stk?|stck|stück|kgs?|g|t|lbs?|l|ml|box(?:es)?|cases?"
_SAME_LABEL = {"eur": "€", "euro": "€", "euros": "€", "gbp": "£", "usd": "$", "us$": "$"}
_SAME_LABEL |= dict.fromkeys(("pc", "pce", "piece", "pieces", "ea", "each", "unit", "units"), "pcs")
_SAME_LABEL |= dict.fromkeys(("st", "stk", "stck", "stück", "nos", "un", "u", "ud", "pz"), "pcs")
_SAME_LABEL |= {"kgs": "kg", "lbs": "lb", "boxes": "box", "cases": "case"}
_NUMBER = re.compile(
    rf"(?P<open>\()? ?(?P<sign>[+-])? ?(?:(?P<before>{CURRENCIES})\.??)? ?(?P<inner>[-(])? ?"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?)(?:[.,]-{1,2}|\.)?(?P<exponent>e[+-]?\d{1,3})?"
    rf" ?(?P<minus>-)? ?(?:(?P<after>{CURRENCIES}|{_UNITS}|%)\.?)? ?(?P<close>\))?",
    re.ASCII,
)
_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})
_MARKS = {"point": (".", ","), "comma": (",", ".")}
_SPELLINGS = {
    # Groups of three, or India's 12,34,567.
    name: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}([{group}' ])\d{{3}}(?:\2\d{{3}})*|[1-9]\d?(?:,\d\d)+,\d{{3}})"
        rf"(?:[{mark}](\d+))?"
    )
    for name, (mark, group) in _MARKS.items()
}
_PER_LETTERS = {"e": 1, "ea": 1, "each": 1, "c": 100, "m": 1000}  # as wholesalers price
_NO_RATES = ("quantity", *PRICES, *TOTALS)
_NOT_DIGITS = re.compile(r"\D")
_LONGEST = 60
_FINEST = 9  # decimals, as in events
_checked = TypeAdapter(SignedQuantity).validate_python


def read_numbers(column: Column, mark: str | None) -> list[Decimal | None]:
    return read_figures([column], mark)[0]


def read_figures(columns: list[Column], mark: str | None) -> list[list[Decimal | None]]:
    """Columns of one file, so that each can show how the others are written."""
    question = mark_question(mark)
    return settle([Parsed(each, NumberParser(each), question) for each in columns], question)


def usual_label(unit: str) -> str:
    """One spelling of a unit, so that "EA" and "pcs" are the same."""
    return _SAME_LABEL.get(text := unit.lower().rstrip("."), text)


def mark_question(mark: str | None) -> Question:
    return Question("--decimal-mark", tuple(_MARKS), mark)


class NumberParser:
    """For the cells of one column. Only a quantity may not be missing."""

    def __init__(self, column: Column) -> None:
        self._column = column
        self._labels: dict[str, Cell] = {}

    @property
    def label(self) -> str | None:
        return next(iter(self._labels), None)

    @property
    def has_two_labels(self) -> bool:
        return len(self._labels) > 1

    def __call__(self, cell: Cell) -> Readings[Decimal | None]:
        if not isinstance(cell, str):
            return _exact(Decimal(f"{cell:.15g}") if isinstance(cell, float) else Decimal(cell))
        text = unicodedata.normalize("NFKC", cell[:_LONGEST]).translate(_SIGNS).lower().lstrip("'")
        if text in MISSING and self._column.field != "quantity":
            return None
        if self._column.field == "price_per" and text in _PER_LETTERS:
            return Decimal(_PER_LETTERS[text])
        match = _NUMBER.fullmatch(text) if len(cell) < _LONGEST else None
        readings = _readings(match) if match else {}
        if not match or not readings or (match["after"] == "%" and self._column.field in _NO_RATES):
            raise ValueError("is not a number; write one such as 12 or 0.5, or remove the row")
        if label := match["before"] or match["after"]:
            self._check_label(_SAME_LABEL.get(label, label), cell)
        if len(readings) == len(_MARKS) and readings["point"] == readings["comma"]:
            return readings["point"]
        return readings

    def _check_label(self, label: str, cell: Cell) -> None:
        self._labels.setdefault(label, cell)
        if len(self._labels) > 1:
            first = next(iter(self._labels.values()))
            raise WholeColumnError(
                f"is in another unit or currency than {echo(first)} in "
                f"{self._column.place(first)}; convert the column to plain numbers"
            )


def _readings(match: re.Match[str]) -> dict[str, Decimal | None]:
    in_brackets = bool(match["open"]) or match["inner"] == "("
    minuses = [match["sign"], match["inner"], match["minus"]].count("-") + in_brackets
    if in_brackets != bool(match["close"]) or minuses > 1:
        return {}
    readings: dict[str, Decimal | None] = {}
    for name, spelling in _SPELLINGS.items():
        if (parts := spelling.fullmatch(match["digits"])) and _MARKS[name][0] not in parts[1]:
            whole = _NOT_DIGITS.sub("", parts[1])
            if not match["exponent"] or whole == parts[1]:
                number = f"{'-' * minuses}{whole}.{parts[3] or 0}{match['exponent'] or ''}"
                readings[name] = _exact(Decimal(number))
    return readings


def _exact(number: Decimal) -> Decimal:
    """As an event may hold it. The rounding removes the noise in 0.30000000000000004."""
    try:
        roundable = number.is_finite() and number.adjusted() < 18
        return _checked(round(number, _FINEST) if roundable else number)
    except ValidationError as error:
        raise ValueError(describe(error)) from None

"""The one currency of a file."""

import re

from connector.files.columns.sheet import Sheet
from connector.files.money.figures import Figures
from connector.files.values.names import readable
from connector.files.values.numbers import CURRENCIES
from decision_engine.schema.errors import echo

_IN_HEADER = re.compile(rf"(?<![^\W_])({CURRENCIES})\W*$", re.IGNORECASE)
_CODES = {"€": "EUR", "EURO": "EUR", "EUROS": "EUR", "£": "GBP", "US$": "USD"}
_LONGEST = 20


def currency_of(sheet: Sheet, source: Figures) -> str | None:
    """As its column says, or else the cells or the header of the revenue."""
    column = sheet.get("currency")
    used = (
        list({_code(str(cell)): cell for cell in column.distinct() if cell}.values())
        if column
        else []
    )
    if column and len(used) > 1:
        raise column.error(
            used[1],
            f"is another currency than {echo(used[0])} in {column.place(used[0])}; export one "
            "currency, or convert the prices to one and then give --columns currency=",
        )
    return _code(readable(used[0])[:_LONGEST]) if used else stated_currency(source)


def stated_currency(figures: Figures) -> str | None:
    found = _IN_HEADER.search(figures.column.header) or _IN_HEADER.search(figures.label or "")
    return _code(found[1]) if found else None


def is_other(one: str | None, other: str | None) -> bool:
    """A sign such as $ may stand for several currencies, so only two codes can differ."""
    return bool(one and other and one != other and one.isalpha() and other.isalpha())


def _code(text: str) -> str:
    return _CODES.get(text.upper(), text.upper())

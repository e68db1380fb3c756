"""Item codes, order numbers, customers, classes and flags."""

import re
import unicodedata
from collections import Counter
from collections.abc import Container
from functools import partial

from connector.files.columns.sheet import Column, WholeColumnError
from connector.files.formats.encodings import is_trusted
from connector.files.table import Cell
from decision_engine.schema.errors import echo

_LONGEST_NAME = 240  # leaves room within an event's 256 for the suffix of a repeated order number

_WHOLE = re.compile(r"(\d+)[.,]0")
_GROUPED = re.compile(r"[1-9]\d{0,2}([\xa0\u202f]\d{3})+")
_FRACTION = re.compile(r"\d+[.,][1-9]")
_ROUNDED = re.compile(r"\d([.,]\d+)?E\+\d\d")
_CONTROL = re.compile("[\0-\x1f\x7f]")
_BREAK = re.compile(r" *[\t\n\v\r][\t\n\v\r ]*")  # as a cell that wraps has
_IN_WORDS = ("customer", "class", "supplier", "place")
_ODD_SPACES = re.compile("[\xa0\u2000-\u200a\u202f\u205f\u3000]")
_UNSEEN = dict.fromkeys(map(ord, "\xad\u200b\u200e\u200f\u2060\ufeff"), "") | {0x2011: "-"}
_WIDE_DIGITS = {0xFF10 + digit: str(digit) for digit in range(10)}
_NOBODY = frozenset(("", "-", "nan", "n/a", "none", "<na>"))
_YES = ("true", "yes", "y", "t", "1", "1.0", "x", "ja", "j", "wahr", "oui", "vrai", "si", "sí")
_NO = ("false", "no", "n", "f", "0", "0.0", "nein", "falsch", "non", "faux")
_FLAGS = {"": None} | dict.fromkeys(_YES, True) | dict.fromkeys(_NO, False)


def read_names(column: Column) -> list[str]:
    """Text as it stands, leading zeros included; "" where there is none."""
    # Beside 10.1, 10.0 is a code. Among whole numbers, it is a number that passed through a float.
    cells = column.distinct()
    dotted = any(isinstance(cell, str) and _FRACTION.fullmatch(cell) for cell in cells)
    return column.spread(column.parse(partial(_name, column, cells, dotted=dotted), ""))


def read_order_numbers(column: Column) -> list[str]:
    """Digits typed at full width make no second order."""
    return [name if name.isascii() else name.translate(_WIDE_DIGITS) for name in read_names(column)]


def read_items(column: Column) -> list[str]:
    for cell in column.distinct():
        if _ROUNDED.fullmatch(cell) if isinstance(cell, str) else _is_rounded(cell):
            raise column.error(
                cell, "is a code that a spreadsheet has rounded; export the column as text"
            )
    names = read_names(column)
    distinct = set(names)
    if padded := {
        name: plain for name in distinct if name != (plain := squeezed(name)) in distinct
    }:
        names = [padded.get(name, name) for name in names]
    spellings: dict[str, str] = {}
    for name in dict.fromkeys(names):
        if (first := spellings.setdefault(name.casefold().lstrip("0"), name)) != name:
            column.note(f"codes as alike as {echo(first)} and {echo(name)} count as two items")
            break
    return names


def squeezed(name: str) -> str:
    return " ".join(name.split())


def readable(cell: Cell) -> str:
    """Text that is only shown: on one line, and with no control codes."""
    text = _CONTROL.sub(" ", str(cell)[:_LONGEST_NAME])
    return unicodedata.normalize("NFC", squeezed(text))


def read_descriptions(column: Column | None, items: list[str]) -> dict[str, str]:
    """Each item's most frequent one, since some lines hold a remark instead."""
    descriptions: dict[str, str] = {}
    counts = Counter(zip(items, column.cells if column else (), strict=False))
    for (item, cell), _ in counts.most_common():
        if item not in descriptions and (text := readable(cell)):
            descriptions[item] = text
    return descriptions


def read_customers(column: Column) -> list[str | None]:
    names = read_names(column)
    nobody = {name for name in set(names) if name.lower() in _NOBODY}
    return [None if name in nobody else name for name in names]


def read_classes(column: Column) -> list[str | None]:
    """Classes are typed by hand, so "Key" and "key." are the class that is spelt most often."""
    names = read_names(column)
    usual: dict[str, str] = {}
    spelling = {
        name: usual.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
        for name, _ in Counter(names).most_common()
    }
    if merged := [name for name in spelling if spelling[name] != name]:
        column.note(f"spellings such as {echo(merged[0])} read as {echo(spelling[merged[0]])}")
    return [spelling[name] or None for name in names]


def read_flags(column: Column) -> list[bool | None]:
    return column.spread(column.parse(_flag, None))


def _is_rounded(number: Cell) -> bool:
    return isinstance(number, float) and abs(number) >= 10**15


def _name(column: Column, others: Container[Cell], cell: Cell, *, dotted: bool) -> str:
    name = f"{cell:.15g}" if isinstance(cell, float) else str(cell)
    if not dotted and (whole := _WHOLE.fullmatch(name)):
        name = whole[1]
    elif _GROUPED.fullmatch(name):
        name = "".join(name.split())
    if len(name) > _LONGEST_NAME:
        raise ValueError(f"is over the limit of {_LONGEST_NAME} characters; shorten it")
    if not name.isprintable():  # in a code, a break is damage unless another row shows the code
        flat = _BREAK.sub(" ", name).strip()
        name = flat if column.field in _IN_WORDS or flat in others else name
    if _CONTROL.search(name):
        raise ValueError("holds a line break or another control character; remove it")
    if name.isascii():
        return name
    if not is_trusted(name, guess := column.table.guessed_encoding):
        raise WholeColumnError(
            "is not UTF-8, and its code page cannot be told for sure; save the file as UTF-8, "
            f"or give --encoding {f'{guess} if this is spelt right' if guess else 'NAME'}"
        )
    plain = _ODD_SPACES.sub(" ", name.translate(_UNSEEN)).strip()
    return unicodedata.normalize("NFC", plain or name)


def _flag(cell: Cell) -> bool | None:
    if (text := str(cell).lower()) not in _FLAGS:
        raise ValueError("is neither yes nor no; write true or false, or leave it empty")
    return _FLAGS[text]

"""Matching a header row to the fields of a layout."""

import re
from collections.abc import Container, Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from connector.errors import UsageError
from connector.files.columns.dialects import dialect_of
from connector.files.columns.layouts import BACKTEST_FILES, HEADERS, SPREAD, Layout
from connector.files.columns.money_names import MONEY, PER_MANY, TAX_WORDS
from connector.files.columns.names import NAMES, listed, plain, words_of
from connector.files.options import ReadOptions
from connector.files.table import MOST_COLUMNS, Cell
from decision_engine.schema.errors import echo

NAMED, IN_DIALECT = -2, -1  # ranks above those of a layout's names

_LOOSE = 100  # added to the rank of a name that is only part of its header
BY_VALUES = 1_000  # the rank of a column whose name says nothing
_LONGEST_HEADER = 200
_MOST_SHOWN = 30
_UNIT = re.compile(r"[(\[][^(\[]*[)\]]\s*$|[ _](in )?(EUR|USD|GBP|CHF|kg|pcs)$", re.IGNORECASE)
_SCALE = re.compile(
    r"000|100|thousand|tsd|(?<!per)cent|pence|\b[kmt](eur|usd|gbp|€)|\(k\)", re.IGNORECASE
)
_OF_TABLE = re.compile(
    r"^((sales ?)?(order|invoice)[ _]?lines?|line[ _]?items?|lines?|vba[kp]"
    r"|auftrags(position|zeil)en"
    r"|lignes de (la )?commande|líneas del? (la )?(pedido|orden))[ /:._~-]+",
    re.IGNORECASE,
)
_OF_ITEM = re.compile(
    r"^((order[ _])?item|product|sales?|artikel)[ /:._-]*| ?[1-3]\W*$", re.IGNORECASE
)
_ORDER_TIME = ("time", "ordertime")
_LONGEST_PHRASE = 30
_PHRASES = (  # two lists of words, and the field that they name together; the surest first
    *(("order", "number", "order"), ("invoice", "number", "order"), ("order", "", "order")),
    *(("order", "date", "time"), ("invoice", "date", "time")),
    *(("customer", aspect, "customer") for aspect in ("number", "", "name")),
    *(("resource", aspect, "resource") for aspect in ("number", "name")),
)
BY_WORDS = 3 * _LOOSE


class Place(NamedTuple):
    rank: int
    column: int
    field: str


def listing(names: Iterable[Cell]) -> str:
    shown = [echo(str(name).strip()) for name in names if str(name).strip()]
    return ", ".join(shown[:_MOST_SHOWN]) + (", ..." if len(shown) > _MOST_SHOWN else "")


def check_fields(given: Iterable[str], known: Sequence[str]) -> None:
    for key in given:
        if key not in known:
            raise UsageError(
                f"--columns: {echo(key)} is not a field; write FIELD=HEADER with one of "
                f"{', '.join(dict.fromkeys(known))}"
            )


class Headers:
    """Matches headers to a layout's fields, by ``--columns`` and then by their usual names."""

    def __init__(self, layout: Layout, options: ReadOptions) -> None:
        self.layout = layout
        given, is_loaded = dict(options.columns), layout not in BACKTEST_FILES
        if not is_loaded:
            given = {"time" if key == "date" else key: name for key, name in given.items()}
            check_fields(given, [each.prefix + f for each in BACKTEST_FILES for f in each.names])
        prefix = layout.prefix
        self.named = {
            field: given[prefix + field] for field in layout.names if prefix + field in given
        }
        # One system writes all files, so the order file's names serve where another has them too.
        shared = given if layout is HEADERS else options.columns
        fields = layout.names if layout is HEADERS or is_loaded else layout.required
        self._shared = {field: shared[field] for field in fields if field in shared}
        if layout is HEADERS or is_loaded:
            self.named = {
                field: "" for field, name in self._shared.items() if not name
            } | self.named

    def score(self, row: Sequence[Cell]) -> tuple[bool, int, int]:
        """How much a row looks like the header: whether it is complete, its fields, its texts."""
        row = row[:MOST_COLUMNS]
        found = {place.field for place in self.candidates(row)}
        texts = sum(isinstance(cell, str) and any(map(str.isalpha, cell[:20])) for cell in row)
        complete = not self.layout.lacks(found)
        return complete, len(found), 0 if found else texts

    def candidates(self, header: Sequence[Cell], clocks: Container[int] = ()) -> list[Place]:
        """The surest first. ``clocks`` are the columns that hold a time of day and no date."""
        names = [str(cell)[:_LONGEST_HEADER].strip() for cell in header]
        given = {field: _called(name, names) for field, name in self.named.items()}
        for field, name in self._shared.items():
            if field not in given and (columns := _called(name, names, by_number=False)):
                given[field] = columns
        places = [Place(NAMED, column, field) for field in given for column in given[field]]
        taken = {place.column for place in places}
        dialect = dialect_of(set(map(plain, names))) if "order" in self.layout.names else {}
        for column, name in enumerate(names):
            if column in taken:
                continue
            if self.layout.is_spread and self.layout.is_spread(name):
                places.append(Place(0, column, SPREAD))
                continue
            if plain(name) in dialect:
                field, rank = dialect[plain(name)], IN_DIALECT
            elif column in clocks and plain(name) in _ORDER_TIME:
                field, rank = "time_of_day", 0
            else:
                field, rank = recognise(self.layout, name)
            if field in self.layout.names and field not in given:
                places.append(Place(rank, column, field))
        return sorted(places)


@lru_cache(maxsize=4096)
def recognise(layout: Layout, name: str) -> tuple[str, int]:
    """The field that a header usually names, or "", and the rank of that name."""
    for form, penalty, is_for_figures in _forms(name):
        field, rank = layout.ranks.get(plain(form), ("", 0))
        if field and (not is_for_figures or field in MONEY or field == "quantity"):
            return field, rank + penalty
    field, rank = _by_its_words(name)
    return (field, BY_WORDS + rank) if field in layout.names else ("", 0)


def is_a_name(header: str) -> bool:
    """As "Product name" is, and "Product code" is not."""
    text = plain(header)
    return any(text.endswith(each) or text.startswith(each) for each in listed("words", "name"))


def _by_its_words(name: str) -> tuple[str, int]:
    """A thing and its number, name or date: in either order, and in any of the languages."""
    text = plain("".join(word for word in words_of(name) if word not in listed("words", "filler")))
    if len(text) > _LONGEST_PHRASE:
        return "", 0
    halves = [(text[:cut], text[cut:]) for cut in range(1, len(text) + 1)]
    halves += [(second, first) for first, second in halves]
    for rank, (thing, aspect, field) in enumerate(_PHRASES):
        aspects = listed("words", aspect) if aspect else ("",)
        if any(one in listed("words", thing) and other in aspects for one, other in halves):
            return field, rank
    return "", 0


def _forms(name: str) -> Iterator[tuple[str, int, bool]]:
    """The header, and then with ever more of its qualifiers taken off."""
    yield name, 0, False
    # "Price (EUR)" is a price, but "Price (cents)" is not ours to take as one.
    if (unit := _UNIT.search(name)) and not _SCALE.search(unit[0]):
        name = name[: unit.start()]
        yield name, 0, False
    yield (name := _OF_TABLE.sub("", name)), _LOOSE, False
    yield (name := TAX_WORDS.sub("", PER_MANY.sub("", name))), _LOOSE, True
    yield _OF_ITEM.sub("", name), _LOOSE, True
    words = words_of(name)
    if (spelt := [NAMES["short_forms"].get(word, word) for word in words]) != words:
        yield " ".join(spelt), 2 * _LOOSE, False


def _called(wanted: str, names: list[str], *, by_number: bool = True) -> list[int]:
    """The columns that a user's word names: exactly, loosely, or by a number from 1."""
    if not wanted:
        return []
    exact = [column for column, name in enumerate(names) if name == wanted]
    loose = plain(wanted) or wanted
    found = exact or [column for column, name in enumerate(names) if plain(name) == loose]
    if found or not by_number:
        return found
    return [column for column in range(len(names)) if str(column + 1) == wanted]

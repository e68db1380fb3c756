"""Finding the header row, and the column of each field."""

import re
from collections.abc import Iterable, Sequence

from connector.errors import UsageError
from connector.workbench.files.layouts import ORDERS, SUPPLY, Layout, plain
from connector.workbench.files.options import ReadOptions
from connector.workbench.files.table import MOST_COLUMNS, Cell
from decision_engine.vocabulary.errors import echo

_LONGEST_HEADER = 200
_MOST_SHOWN = 30
_UNIT = re.compile(r"[(\[][^(\[]*[)\]]\s*$|[ _](in )?(EUR|USD|GBP|CHF|kg|pcs)$", re.IGNORECASE)
_SCALE = re.compile(r"000|100|thousand|tsd|cent|pence|\b[kmt](eur|usd|gbp|€)|\(k\)", re.IGNORECASE)
_ORDER_TIME = ("time", "ordertime")


def listing(names: Iterable[Cell]) -> str:
    shown = [echo(str(name).strip()) for name in names if str(name).strip()]
    return ", ".join(shown[:_MOST_SHOWN]) + (", ..." if len(shown) > _MOST_SHOWN else "")


class Headers:
    """Matches headers to a layout's fields, by ``--columns`` and then by their usual names."""

    def __init__(self, layout: Layout, options: ReadOptions) -> None:
        self.layout = layout
        known = [*ORDERS.names, *(SUPPLY.prefix + field for field in SUPPLY.names)]
        given = {"time" if key == "date" else key: name for key, name in options.columns.items()}
        for key in given:
            if key not in known:
                raise UsageError(
                    f"--columns: {echo(key)} is not a field; write FIELD=HEADER with one of "
                    f"{', '.join(known)}"
                )
        prefix = layout.prefix
        self.named = {
            field: given[prefix + field] for field in layout.names if prefix + field in given
        }
        # One system writes both files, so the order file's names serve where supply has them too.
        self._shared = {
            field: name for field in layout.required if (name := options.columns.get(field))
        }

    def score(self, row: Sequence[Cell]) -> tuple[bool, int, int]:
        """How much a row looks like the header: whether it is complete, its fields, its texts."""
        row = row[:MOST_COLUMNS]
        found = {field for field, columns in self._candidates(row).items() if columns}
        texts = sum(isinstance(cell, str) and any(map(str.isalpha, cell[:20])) for cell in row)
        complete = found.issuperset(self.layout.required)
        return complete, len(found), 0 if found else texts

    def locate(self, source: str, header: Sequence[Cell], clocks: set[int]) -> dict[str, int]:
        """Each field's column. ``clocks`` are the columns that hold a time of day and no date."""
        candidates = self._candidates(header, clocks)
        if candidates.get("unit_price"):
            if self.named.get("line_total") and not self.named.get("unit_price"):
                del candidates["unit_price"]
            else:
                candidates.pop("line_total", None)
        if "customer" in candidates and "customer" not in self.named:
            del candidates["customer"][1:]  # an export often has several, and any tells them apart
        for field in self.layout.names:
            columns = candidates.get(field, [])
            option = f"--columns {self.layout.prefix}{field}"
            if len(columns) > 1:
                rivals = listing(header[column] for column in columns)
                same = len({header[column] for column in columns}) == 1
                raise UsageError(
                    f"{source}: the columns {rivals} could each be {field}; choose one with "
                    + (f"its number, as in {option}={columns[0] + 1}" if same else f"{option}=NAME")
                )
            name = self.named.get(field)
            if not columns and (field in self.layout.required or (name and field in candidates)):
                raise self.missing(source, header, field)
        return {field: columns[0] for field, columns in candidates.items() if columns}

    def missing(self, source: str, header: Sequence[Cell], field: str) -> UsageError:
        name = self.named.get(field)
        what = f"{echo(name)}, which --columns gives for {field}" if name else f"for {field}"
        return UsageError(
            f"{source}: has no column {what}; name one with "
            f"--columns {self.layout.prefix}{field}=NAME. Its columns are {listing(header)}"
        )

    def _candidates(
        self, header: Sequence[Cell], clocks: Iterable[int] = ()
    ) -> dict[str, list[int]]:
        names = [str(cell)[:_LONGEST_HEADER].strip() for cell in header]
        given = {field: _called(name, names) for field, name in self.named.items()}
        for field, name in self._shared.items():
            if field not in given and (columns := _called(name, names, by_number=False)):
                given[field] = columns
        taken = {column for columns in given.values() for column in columns}
        ranked: dict[str, dict[int, list[int]]] = {}
        for column, name in enumerate(names):
            if column not in taken and (match := self._recognise(name, column in clocks)):
                ranked.setdefault(match[0], {}).setdefault(match[1], []).append(column)
        return {field: ranks[min(ranks)] for field, ranks in ranked.items()} | given

    def _recognise(self, name: str, is_clock: bool) -> tuple[str, int] | None:
        ranks = self.layout.ranks
        if is_clock and plain(name) in _ORDER_TIME:
            return ("time_of_day", 0) if "time_of_day" in self.layout.names else None
        if match := ranks.get(plain(name)):
            return match
        # "Price (EUR)" is a price, but "Price (per 100)" is not ours to take as one.
        if (unit := _UNIT.search(name)) and not _SCALE.search(unit[0]):
            return ranks.get(plain(name[: unit.start()]))
        return None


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

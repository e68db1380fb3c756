"""What the readers of all kinds share: the result, and the rows of a report that hold no data."""

import re
from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import repeat
from pathlib import Path
from typing import Generic, TypeVar

from connector.files.columns.faults import bad_rows
from connector.files.columns.headers import Headers
from connector.files.columns.layouts import Layout
from connector.files.columns.names import NAMES
from connector.files.columns.sheet import Column, Sheet
from connector.files.loading import load
from connector.files.options import ReadOptions
from connector.files.rows.other_rows import HAS_TOTAL, IS_TOTAL
from connector.files.values.dates import as_day, read_moments
from connector.files.values.names import readable
from connector.files.values.numbers import read_figures, usual_label
from decision_engine.schema.errors import echo

_RowT = TypeVar("_RowT")

_FIGURE = re.compile(r"[-+(]?[\d.,' \xa0]*\d[-)]?")
_NAMES = ("order", "line", "customer", "supplier", "part", "description", "place")


@dataclass
class Export(Generic[_RowT]):
    source: str  # the file, and the sheet if it has any
    row_word: str
    rows: dict[int, _RowT]  # by the number that an editor shows
    faults: dict[int, str]  # of the other rows that should have held data
    left_out: dict[str, int]
    notes: list[str]
    cautions: list[str]
    doubts: list[str] = field(default_factory=list)  # which stop a load that is not forced
    units: set[tuple[str, str]] = field(default_factory=set)  # each item, with its unit

    def refuse(self, number: int, problem: str) -> None:
        self.faults[number] = f"{self.source}: {self.row_word} {number}: {problem}"
        del self.rows[number]
        self.left_out["unreadable rows"] = len(self.faults)

    def leave_out(self, number: int, cause: str) -> None:
        del self.rows[number]
        self.left_out[cause] = self.left_out.get(cause, 0) + 1


def layout_of(kind: str, required: tuple[str, ...], **others: object) -> Layout:
    sheets = "|".join(NAMES["file_names"][kind].split()).join("()")
    fields = {"names": NAMES.get(kind), "sheets": sheets} | others
    return Layout(kind, f"{kind}.", required=required, **fields)  # type: ignore[arg-type]


def open_sheet(path: Path, layout: Layout, options: ReadOptions) -> Sheet:
    return load(path, Headers(layout, options), options)


def figures_of(
    sheet: Sheet, columns: list[Column], options: ReadOptions
) -> list[list[Decimal | None]]:
    return read_figures(columns, sheet.table.decimal_mark or options.decimal_mark)


def expiries_of(sheet: Sheet, options: ReadOptions) -> Iterable[date | None]:
    """A row with no date keeps. One whose date cannot be read is a bad row."""
    if (column := sheet.get("expires")) is None:
        return repeat(None)
    return (each and as_day(each) for each in read_moments([column], options.date_order)[0])


def refuse_negative(column: Column, values: Iterable[Decimal | None]) -> None:
    for cell, value in zip(column.cells, values, strict=True):
        if value is not None and value < 0:
            column.faults[cell] = "is below 0; correct it"


def drop_remarks(sheet: Sheet, subject: Column) -> None:
    """Drops empty rows, totals, repeated headers and text. Any other row must have its subject."""
    names = set(map(str, subject.distinct()))
    rows = reversed(range(len(subject.cells)))
    end = next((row for row in rows if _is_full(sheet, subject, row)), -1)
    keep = bytearray(b"\1") * len(subject.cells)
    labels = [column for column in sheet.columns if column.field in ("order", "place")]
    for row in _odd_rows(subject, labels):
        cells = {column: text for column in sheet.columns if (text := str(column.cells[row]))}
        cause = _why_no_data(subject, cells, names, is_below=row > end >= 0) if cells else ""
        if cause is not None:
            keep[row] = False
            sheet.left_out.update([cause] * bool(cause))
    sheet.keep(keep)
    if "" in subject.cells:
        subject.faults[""] = "names nothing; fill it in, or remove the row"


def _is_full(sheet: Sheet, subject: Column, row: int) -> bool:
    return subject.cells[row] != "" and sum(c.cells[row] != "" for c in sheet.columns) > 1


def _odd_rows(subject: Column, labels: list[Column]) -> list[int]:
    def is_odd(text: str) -> bool:
        is_code = text[:1].isalnum() and " " not in text and text != subject.header
        return not is_code or bool(HAS_TOTAL.search(text))

    odd = {cell for cell in subject.distinct() if is_odd(str(cell))}
    rows = {row for row, cell in enumerate(subject.cells) if cell in odd}
    for column in labels:
        if totals := {cell for cell in column.distinct() if IS_TOTAL.fullmatch(str(cell))}:
            rows.update(row for row, cell in enumerate(column.cells) if cell in totals)
    return sorted(rows)


def _why_no_data(
    subject: Column, cells: dict[Column, str], names: set[str], *, is_below: bool
) -> str | None:
    name = cells.get(subject, "")
    if name and all(text == column.header for column, text in cells.items()):
        return "repeated headers"
    rest = HAS_TOTAL.sub("", name).strip(" :-")  # "PUMP-40 Total", and not an oil by that maker
    labels = [text for column, text in cells.items() if column.field in ("order", "place")]
    if any(map(IS_TOTAL.fullmatch, (name, *labels))) or (rest != name and rest in names):
        return "totals rows"
    if not any(map(str.isalnum, "".join(cells.values()))):
        return "rows of text"
    if name:
        is_alone = len(cells) == 1
        return "rows of text" if is_alone and " " in name and is_below else None
    if any(map(HAS_TOTAL.search, cells.values())):
        return "totals rows"
    if not any(_FIGURE.fullmatch(text) for text in cells.values()):
        is_data = len(cells) > 1 and any(column.field in _NAMES for column in cells)
        return None if is_data else "rows of text"
    if is_below and not any(column.field in _NAMES for column in cells):
        return "totals rows"
    is_charge = {"order", "description"} <= {column.field for column in cells}
    return "lines with no item" if is_charge else None


def exported(
    sheet: Sheet, rows: Iterable[_RowT | str], items: list[str] | None = None
) -> Export[_RowT]:
    """``rows`` has one for each of the sheet's, or the cause for which that is left out."""
    bad, kept = bad_rows(sheet, skip=True), {}
    for place, (number, row) in enumerate(zip(sheet.columns[0].numbers, rows, strict=False)):
        if place in bad:
            continue
        if isinstance(row, str):
            sheet.left_out[row] += 1
        else:
            kept[number] = row
    table, notes = sheet.table, list(dict.fromkeys(sheet.notes()))
    cautions = sheet.cautions + [note for note in notes if "cut off" in note]
    notes = [note for note in notes if note not in cautions]
    export = Export(
        table.source, table.row_word, kept, sheet.skipped, dict(sheet.left_out), notes, cautions
    )
    if items and (unit := sheet.get("unit")):
        pairs = set(zip(items, unit.cells, strict=True))
        export.units = {(item, usual_label(readable(cell))) for item, cell in pairs if cell != ""}
    return export


def doubt_repeats(sheet: Sheet, export: Export[_RowT], key: Callable[[_RowT], Hashable]) -> None:
    """Rows that come twice would be supply twice. A column that is not read may tell them apart."""
    firsts: dict[Hashable, int] = {}
    again = [
        (first, number)
        for number, row in export.rows.items()
        if (each := key(row)) is not None and (first := firsts.setdefault(each, number)) != number
    ]
    if again:
        word, (first, number) = export.row_word, again[0]
        more = f", and {len(again) - 1:,} more repeat others" * (len(again) > 1)
        doubt = f"{word} {number} repeats {word} {first}{more}; all are added up"
        unused = sheet.unused()
        if unused:
            export.cautions.append(f"{doubt}, since a column such as {echo(unused[0])} may differ")
        else:
            export.doubts.append(doubt)

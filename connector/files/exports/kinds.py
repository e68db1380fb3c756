"""The kinds of file, and how one is told by its name or its columns."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from connector.errors import UsageError
from connector.files.columns.headers import Headers, check_fields, listing
from connector.files.columns.layouts import SPREAD, Layout
from connector.files.columns.names import listed, plain, words_of
from connector.files.exports import (
    blankets,
    forecast,
    history,
    master_data,
    open_lines,
    quotas,
    stock,
)
from connector.files.exports.export import Export
from connector.files.formats import open_table, sheets_in
from connector.files.options import ReadOptions
from connector.files.table import Cell
from connector.wire.codec import fields_if_any
from connector.wire.text import read_lines
from decision_engine.schema.errors import echo
from decision_engine.schema.events import EVENT_TYPES

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".xlsb", ".xlsm", ".ods", ".json", ".jsonl")
_OF_OPEN_LINES = {"open_quantity", "done_quantity", "date", "due"}


class Kind(NamedTuple):
    layout: Layout
    read: Callable[[Path, ReadOptions], Export[Any]]
    may_be_empty: bool = False
    may_skip_rows: bool = True  # not where a row that is left out would free supply


# Where a name or the columns fit several, the earlier wins.
KINDS = {
    kind.layout.kind: kind
    for kind in (
        Kind(quotas.QUOTAS, quotas.read_quotas, may_skip_rows=False),
        Kind(blankets.BLANKETS, blankets.read_blankets, may_skip_rows=False),
        Kind(forecast.FORECAST, forecast.read_forecast),
        Kind(history.HISTORY, history.read_history),
        Kind(master_data.BOMS, master_data.read_boms, may_skip_rows=False),
        Kind(open_lines.PURCHASES, open_lines.read_purchases, may_be_empty=True),
        Kind(stock.STOCK, stock.read_stock),
        Kind(open_lines.SALES, open_lines.read_sales, may_be_empty=True, may_skip_rows=False),
        Kind(master_data.ITEMS, master_data.read_item_list),
        Kind(master_data.CUSTOMERS, master_data.read_customer_list),
    )
}


class Source(NamedTuple):
    kind: str
    path: Path
    sheet: str | None = None

    def read(self, options: ReadOptions) -> Export[Any]:
        export = KINDS[self.kind].read(self.path, replace(options, sheet=self.sheet))
        if not (export.rows or export.faults or KINDS[self.kind].may_be_empty):
            raise UsageError(f"{export.source}: holds no rows of {self.kind}; check the export")
        return export


def check_columns(options: ReadOptions) -> None:
    layouts = [kind.layout for kind in KINDS.values()]
    for key in options.columns:
        kind = KINDS.get(key.partition(".")[0]) if "." in key else None
        fields = [kind.layout.prefix + each for each in kind.layout.names] if kind else None
        check_fields([key], fields or [each for layout in layouts for each in layout.names])


def sources_of(argument: str, options: ReadOptions, sheets: dict[str, str]) -> list[Source]:
    """Of ``[KIND=]FILE``, where the file may be a folder, or a workbook with a sheet a kind."""
    kind, equals, rest = argument.partition("=")
    if equals and kind.lower() in KINDS:
        kind = kind.lower()
        return [Source(kind, Path(rest).expanduser(), sheets.get(kind, sheets.get("")))]
    path = Path(argument)
    if equals and not path.exists():
        raise UsageError(f"{echo(kind)} is not a kind of file; use one of {', '.join(KINDS)}")
    if path.is_dir():
        files = [each for each in sorted(path.iterdir()) if _is_table(each)]
        if not files:
            raise UsageError(f"{path}: holds no CSV file or workbook")
        return [source for each in files for source in sources_of(str(each), options, sheets)]
    if argument == "-" or (path.exists() and not path.is_file()):
        raise UsageError(f"{path}: can be read only once; say what it holds, as in stock={path}")
    names = sheets_in(path)
    if "" in sheets and names:
        return [Source(_kind_of(path, sheets[""], options), path, sheets[""])]
    chosen = [Source(kind, path, name) for kind, name in sheets.items() if name in names]
    named = [name for name in names if _kinds_named(name) and name not in sheets.values()]
    if len(names) > 1 and (chosen or len(named) > 1):
        return chosen + [Source(_kind_of(path, name, options), path, name) for name in named]
    return [Source(_kind_of(path, None, options), path)]


def _is_table(path: Path) -> bool:
    if path.suffix.lower() not in _TABLES or path.name.startswith((".", "~$")):
        return False
    if path.suffix.lower() != ".jsonl":
        return True
    first = next(read_lines(path), b"")  # events may lie beside the exports
    return str(fields_if_any(first).get("type")) not in EVENT_TYPES


def _kinds_named(name: str) -> list[str]:
    words = {word.rstrip("0123456789") for word in words_of(name)}
    return [kind for kind in KINDS if words & listed("file_names", kind)]


class _AnyKind(Headers):
    """Finds the header row of a file whose kind is yet to be told."""

    def __init__(self, options: ReadOptions) -> None:
        super().__init__(replace(stock.STOCK, prefix="", kind="wanted"), options)
        self.of_kind = {name: Headers(kind.layout, options) for name, kind in KINDS.items()}

    def score(self, row: Sequence[Cell]) -> tuple[bool, int, int]:
        return max(headers.score(row) for headers in self.of_kind.values())


def _kind_of(path: Path, sheet: str | None, options: ReadOptions) -> str:
    name = sheet or path.stem
    if name.lower() in KINDS:
        return name.lower()
    headers = _AnyKind(options)
    header = open_table(path, headers, replace(options, sheet=sheet)).header
    found = {kind: each.candidates(header) for kind, each in headers.of_kind.items()}
    fields = {kind: {place.field for place in places} for kind, places in found.items()}
    fitting = [kind for kind in KINDS if not KINDS[kind].layout.lacks(fields[kind])]
    texts = {plain(str(cell)) for cell in header}
    shown = [kind for kind in fitting if texts & listed("signs", kind) or SPREAD in fields[kind]]
    named = _kinds_named(name) or _kinds_named(path.stem)
    exact = (each for each in found["sales"] if plain(str(header[each.column])) != "date")
    is_open = any(each.field in _OF_OPEN_LINES for each in exact)
    is_open = is_open or not listed("words", "open").isdisjoint(words_of(name))
    if named[:1] == ["sales"] and "history" in fitting and not is_open:
        return "history" if "history" in shown else _ask(path, header, ("sales", "history"))
    if kinds := [kind for kind in named if kind in fitting]:
        return kinds[0]
    if is_open and "sales" in fitting and "customer" in fields["sales"]:
        shown.append("sales")
    # A list of items or customers fits nearly any file, so it must be all that the file shows.
    lists = [kind for kind in shown if kind in ("items", "customers")]
    lines = [kind for kind in dict.fromkeys(shown) if kind not in lists]
    if len(lines) == 1 or (not lines and lists and "quantity" not in fields["stock"]):
        return (lines or lists)[0]
    return named[0] if named else _ask(path, header, lines or fitting or list(KINDS))


def _ask(path: Path, header: Sequence[Cell], kinds: Sequence[str]) -> str:
    choices = " or ".join(f"{kind}={path}" for kind in kinds[:3])
    raise UsageError(
        f"{path}: neither its name nor its columns tell what it holds; say so, as in {choices}. "
        f"The kinds are {', '.join(KINDS)}; sales are open, and history is past. "
        f"Its columns are {listing(header)}"
    )

"""The options of every command that reads an ERP's export."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from connector.errors import UsageError

if TYPE_CHECKING:
    from connector.files.options import ReadOptions

_BETWEEN_PAIRS = re.compile(r",(?=[^,=]*=)")  # any other comma is part of a header

Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--columns",
        metavar="FIELD=HEADER,...",
        help="Name columns that are not recognised, as in resource=Part,supply.date=Arrives.",
    ),
]
DateOrder = Annotated[
    Literal["dmy", "mdy", "ymd"] | None,
    typer.Option("--date-order", case_sensitive=False, help="How to read 03/04/2027."),
]
DecimalMark = Annotated[
    Literal["point", "comma"] | None,
    typer.Option("--decimal-mark", case_sensitive=False, help="How to read 1,234 and 1.234."),
]
Encoding = Annotated[
    str | None,
    typer.Option("--encoding", metavar="NAME", help="Of files that are not Unicode, as in cp1250."),
]
Sheet = Annotated[
    list[str] | None,
    typer.Option(
        "--sheet",
        metavar="NAME",
        help="The workbook's sheet of orders; supply=NAME or headers=NAME for the others.",
    ),
]
SheetOfKind = Annotated[
    list[str] | None,
    typer.Option("--sheet", metavar="[KIND=]NAME", help="The sheet to read, as in stock=Jan."),
]
OrderHeaders = Annotated[
    Path | None,
    typer.Option(
        "--headers", metavar="FILE", help="A second file with each order's date, customer and such."
    ),
]
SkipBadRows = Annotated[
    bool, typer.Option("--skip-bad-rows", help="Leave out unreadable rows, and count them.")
]


def read_options(
    columns: Columns = None,
    date_order: DateOrder = None,
    decimal_mark: DecimalMark = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    headers: OrderHeaders = None,
    skip_bad_rows: SkipBadRows = False,
) -> "ReadOptions":
    from connector.files.options import ReadOptions

    sheets = sheets_by_file(sheet, ("supply", "headers"))
    return ReadOptions(
        columns=_pairs(columns or []),
        date_order=date_order,
        decimal_mark=decimal_mark,
        encoding=encoding,
        sheet=sheets.get(""),
        supply_sheet=sheets.get("supply"),
        headers=headers,
        headers_sheet=sheets.get("headers"),
        skip_bad_rows=skip_bad_rows,
    )


def sheets_by_file(names: list[str] | None, files: Collection[str]) -> dict[str, str]:
    """The one that no ``FILE=`` marks is under ""."""
    sheets: dict[str, str] = {}
    for name in names or ():
        file = next((each for each in files if name.startswith(f"{each}=")), "")
        if file in sheets:
            others = ", ".join(f"{each}=NAME" for each in files)
            raise UsageError(f"--sheet: give one NAME, and at most one each of {others}")
        sheets[file] = name.removeprefix(f"{file}=") if file else name
    return sheets


def _pairs(lists: list[str]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for listed in lists:
        for pair in _BETWEEN_PAIRS.split(listed.strip(", ")):
            name, equals, header = pair.partition("=")
            name = name.strip().lower()
            if not equals:
                raise UsageError(f"--columns: write {pair!r} as FIELD=HEADER, as in resource=Part")
            if name in pairs:
                raise UsageError(f"--columns: {name!r} is given twice; keep one")
            pairs[name] = header.strip()
    return pairs

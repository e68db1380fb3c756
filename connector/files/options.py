"""What a user can say about a file that does not speak for itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path


@dataclass(frozen=True)
class ReadOptions:
    # Our field to the file's header, or to "" for no column. ``supply.date`` is the supply file's.
    columns: Mapping[str, str] = field(default_factory=dict)
    date_order: str | None = None  # dmy, mdy or ymd
    decimal_mark: str | None = None  # point or comma
    encoding: str | None = None
    sheet: str | None = None
    supply_sheet: str | None = None
    headers: Path | None = None  # a second file, with a row for each order
    headers_sheet: str | None = None
    skip_bad_rows: bool = False
    today: date | None = None  # for a forecast whose periods have no year


NO_OPTIONS = ReadOptions()

"""Quotas: a row for each, or for each of its customers."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from connector.files.exports.export import (
    Export,
    drop_remarks,
    exported,
    figures_of,
    layout_of,
    open_sheet,
    refuse_negative,
)
from connector.files.options import ReadOptions
from connector.files.values.dates import read_moments
from connector.files.values.names import read_classes, read_flags, read_items, read_names
from connector.files.values.periods import unit_named

QUOTAS = layout_of(
    "quotas",
    ("resource", "customer", "at_most"),
    stand_ins={"customer": ("class",), "at_most": ("at_least", "retired")},
)

_BETWEEN_CUSTOMERS = re.compile(r"\s*[;|]\s*")


class QuotaRow(NamedTuple):
    resource: str
    name: str
    customers: list[str]
    keys: dict[str, Any]  # for each column; None where its cell is empty


def read_quotas(path: Path, options: ReadOptions) -> Export[QuotaRow]:
    sheet = open_sheet(path, QUOTAS, options)
    drop_remarks(sheet, sheet["resource"])
    items = read_items(sheet["resource"])
    values: dict[str, Sequence[Any]] = {}
    numeric = sheet.every("at_least", "at_most", "carry_over", "release_days")
    for column, figures in zip(numeric, figures_of(sheet, numeric, options), strict=True):
        refuse_negative(column, figures)
        values[column.field] = figures
    dated = sheet.every("from", "until")
    for column, moments in zip(dated, read_moments(dated, options.date_order, []), strict=True):
        values[column.field] = [each and each.date() for each in moments]
    for column in sheet.every("per"):
        values["per"] = [
            unit_named(str(cell).removesuffix("ly")) or cell or None for cell in column.cells
        ]
    for column in sheet.every("class"):
        values["class"] = read_classes(column)
    for column in sheet.every("retired"):
        values["retired"] = read_flags(column)
    names, customers = (
        read_names(own) if (own := sheet.get(field)) else [""] * len(items)
        for field in ("quota", "customer")
    )
    rows = []
    for place, (item, name, whom) in enumerate(zip(items, names, customers, strict=True)):
        keys = {key: cells[place] for key, cells in values.items()}
        listed = [each for each in _BETWEEN_CUSTOMERS.split(whom or "") if each]
        rows.append(QuotaRow(item, name or whom or keys.get("class") or "", listed, keys))
    return exported(sheet, rows)

"""Items, customers and bills of materials."""

import re
from collections.abc import Sequence
from datetime import datetime
from decimal import ROUND_UP, Decimal
from itertools import repeat
from pathlib import Path
from typing import Any, NamedTuple

from connector.errors import UsageError
from connector.files.columns.headers import listing
from connector.files.columns.layouts import SPREAD
from connector.files.columns.names import meaning_of
from connector.files.columns.sheet import Column, Sheet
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
from connector.files.values.names import read_classes, read_flags, read_items, read_names, readable
from decision_engine.schema.errors import echo
from decision_engine.schema.values import ANY_AMOUNT, ZERO, tidy

_OF_A_CLASS = re.compile(r"classes\.[^.]+\.\w+")
_STANDING = ("retired", "active", "status")
_TEXTS = ("description", "class", "policy", "cutoff")  # any other setting is a number

ITEMS = layout_of("items", ("resource",), is_spread=lambda name: bool(_OF_A_CLASS.fullmatch(name)))
CUSTOMERS = layout_of("customers", ("customer",))
BOMS = layout_of(
    "boms", ("product", "part", "quantity"), stand_ins={"product": ("item",), "part": ("item",)}
)


class Entry(NamedTuple):
    name: str
    settings: dict[str, Any]  # by dotted key, for each column; None where its cell is empty


class Use(NamedTuple):
    product: str
    part: str
    quantity: Decimal  # for one unit of the product
    way: str | None
    days: Decimal | None


def read_item_list(path: Path, options: ReadOptions) -> Export[Entry]:
    return _entries(open_sheet(path, ITEMS, options), options)


def read_customer_list(path: Path, options: ReadOptions) -> Export[Entry]:
    return _entries(open_sheet(path, CUSTOMERS, options), options)


def _entries(sheet: Sheet, options: ReadOptions) -> Export[Entry]:
    subject = sheet[sheet.headers.layout.required[0]]
    drop_remarks(sheet, subject)
    names = read_items(subject)
    columns = [
        each for each in sheet.columns if each.field not in (subject.field, "unit", *_STANDING)
    ]
    numeric = [each for each in columns if each.field not in _TEXTS]
    values: dict[str, Sequence[Any]] = {
        each.field: _texts(each) for each in columns if each.field in _TEXTS
    }
    for column, figures in zip(numeric, figures_of(sheet, numeric, options), strict=True):
        refuse_negative(column, figures)
        values[column.header if column.field == SPREAD else column.field] = figures
    if sheet.every(*_STANDING):
        values["retired"] = _retired(sheet)
    rows = (
        Entry(name, dict(zip(values, cells, strict=True)))
        for name, *cells in zip(names, *values.values(), strict=True)
    )
    return exported(sheet, rows, names)


def _texts(column: Column) -> Sequence[str | None]:
    if column.field == "class":
        return read_classes(column)
    if column.field == "cutoff":  # a spreadsheet gives a time as a moment of its first day
        return column.spread(
            {
                c: str(c).split(" ")[-1] if isinstance(c, datetime) else readable(c) or None
                for c in column.distinct()
            }
        )
    return column.spread({cell: readable(cell) or None for cell in column.distinct()})


def _retired(sheet: Sheet) -> list[bool]:
    verdicts = []
    for column in sheet.every("retired", "active"):
        verdicts.append([flag is (column.field == "retired") for flag in read_flags(column)])
    for column in sheet.every("status"):
        meanings = {cell: meaning_of(cell, ("retired", "in_use")) for cell in column.distinct()}
        verdicts.append([each == "retired" for each in column.spread(meanings)])
        if unknown := listing(cell for cell, meaning in meanings.items() if meaning is None):
            sheet.cautions.append(
                f"statuses in {echo(column.header)} that are not known, and retire nothing: "
                f"{unknown}"
            )
    return list(map(any, zip(*verdicts, strict=True)))


def read_boms(path: Path, options: ReadOptions) -> Export[Use]:
    sheet = open_sheet(path, BOMS, options)
    if item := sheet.get("item"):
        lacking = [field for field in ("product", "part") if not sheet.get(field)]
        if len(lacking) > 1:
            raise UsageError(
                f"{sheet.table.source}: has no columns for product and part; give --columns "
                f"boms.product=NAME,boms.part=NAME. Its columns are {listing(sheet.table.header)}"
            )
        if lacking:
            item.field = lacking[0]
        else:
            sheet.pass_over(item)
    _fill_products(sheet)
    drop_remarks(sheet, sheet["part"])
    if "" in sheet["product"].cells:
        sheet["product"].faults[""] = "names no product; fill it in"
    columns = sheet.every("quantity", "base_quantity", "scrap", "days")
    figures: dict[str, list[Decimal | None]] = {}
    for column, values in zip(columns, figures_of(sheet, columns, options), strict=True):
        refuse_negative(column, values)
        figures[column.field] = values
    rows = zip(
        read_items(sheet["product"]),
        read_items(sheet["part"]),
        map(
            _for_one,
            *(figures.get(each, repeat(None)) for each in ("quantity", "base_quantity", "scrap")),
        ),
        (name or None for name in read_names(way)) if (way := sheet.get("way")) else repeat(None),
        figures.get("days", repeat(None)),
        strict=False,
    )
    return exported(sheet, (Use._make(row) if row[2] else "zero quantities" for row in rows))


def _fill_products(sheet: Sheet) -> None:
    """A printed bill names its product once, on the first of its rows."""
    product, part = sheet["product"].cells, sheet["part"].cells
    named = [name for name in product if name != ""]
    if len(named) > len(set(named)) and not sheet.get("way"):
        return
    for row in range(1, len(product)):
        if product[row] == "" and part[row] != "":
            for column in sheet.every("product", "way", "base_quantity"):
                if column.cells[row] == "":
                    column.cells[row] = column.cells[row - 1]


def _for_one(quantity: Decimal | None, base: Decimal | None, scrap: Decimal | None) -> Decimal:
    """Rounded up, so that no product is promised on too little."""
    needed = (quantity or ZERO) * (1 + (scrap or ZERO) / 100) / (base or 1)
    return tidy(needed.quantize(ANY_AMOUNT, ROUND_UP) if needed < 10**15 else needed)

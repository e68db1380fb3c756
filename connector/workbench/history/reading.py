"""Owning up to how a file was read."""

from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from connector.figures import counted
from connector.files.records import OrderReading, Reading, Totals
from connector.workbench.history.notes import Notes

_RowT = TypeVar("_RowT")


def rows_of(path: Path, reading: Reading[_RowT], noun: str, notes: Notes) -> list[_RowT]:
    notes.remark(f"Read {counted(len(reading.rows), noun)} from {path.name}.")
    for note in reading.notes:
        notes.remark(f"In {path.name}: {note}.")
    for caution in reading.cautions if isinstance(reading, OrderReading) else ():
        notes.caution(f"In {path.name}: {caution}.")
    for cause, count in reading.left_out.items():
        notes.leave_out(count, noun, cause)
    return reading.rows


def with_all_left_out(totals: Totals, notes: Notes) -> Totals:
    """So that there is one count: of the rows that were not read, and those not used."""
    causes = dict(totals.left_out)
    for key, count in notes.left_out.items():
        rows, _, cause = key.partition(": ")
        if rows != "orders":
            causes[f"{cause}, among the {rows}"] = count
        elif unused := count - totals.left_out.get(cause, 0):
            causes[f"{cause}, though in these totals"] = unused
    return replace(totals, left_out=causes)

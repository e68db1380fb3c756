"""Owning up to how a file was read."""

from pathlib import Path
from typing import TypeVar

from connector.figures import counted
from connector.files.records import OrderReading, Reading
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

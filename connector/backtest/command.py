"""The backtest's files and output. Results go to standard output, and all else to the error."""

import json
import os
import sys
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

from rich.console import Console

from connector.backtest.notes import Notes
from connector.backtest.running import Backtest, run_backtest
from connector.backtest.shortage import read_shortage
from connector.errors import UsageError
from connector.files.options import ReadOptions
from connector.files.orders import read_orders
from connector.files.records import Reading, Receipt
from connector.files.supply import read_supply
from connector.report import summary
from connector.report.figures import counted
from connector.report.findings import Findings
from connector.report.page import Background, render
from decision_engine.calendar import iso
from decision_engine.plant import Plant

_RowT = TypeVar("_RowT")


class Files(NamedTuple):
    orders: Path
    supply: Path | None
    config: Path | None
    report: Path | None


def run_command(
    plant: Plant,
    files: Files,
    options: ReadOptions,
    shortage: str | None,
    policies: str | None,
    *,
    as_json: bool,
) -> None:
    if (files.supply is None) == (shortage is None):
        raise UsageError("give either --supply FILE, or --shortage 25% to have the supply made up")
    if files.report:
        _check_report(files.report, files)
    notes = Notes(partial(print, file=sys.stderr))
    supply: list[Receipt] | Decimal = []
    if shortage is not None:
        supply = read_shortage(shortage)
    orders = _rows(files.orders, read_orders(files.orders, options), "order", notes)
    if files.supply:
        supply = _rows(files.supply, read_supply(files.supply, options), "receipt", notes)
    backtest = run_backtest(plant, orders, supply, notes, policies, in_detail=bool(files.report))
    if as_json:
        _print_json(backtest, notes)
    else:
        _print_table(backtest.findings)
    if files.report:
        _write_report(files.report, files.orders, backtest.findings, notes)


def _rows(path: Path, reading: Reading[_RowT], noun: str, notes: Notes) -> list[_RowT]:
    notes.remark(f"Read {counted(len(reading.rows), noun)} from {path.name}.")
    for note in reading.notes:
        notes.remark(f"In {path.name}: {note}.")
    for cause, count in reading.left_out.items():
        notes.leave_out(count, noun, cause)
    return reading.rows


def _print_json(backtest: Backtest, notes: Notes) -> None:
    told = {
        "left_out": notes.left_out,
        "notes": notes.remarks,
        "assumptions": notes.cautions + notes.assumptions,
    }
    sys.stdout.write(json.dumps(summary.as_json(*backtest) | told, indent=2) + "\n")


def _print_table(findings: Findings) -> None:
    question, console = findings.question, Console(highlight=False, markup=False, soft_wrap=True)
    console.print(
        f"{counted(findings.orders, 'order')} for {counted(len(findings.items), 'item')}, "
        f"from {iso(question.first_day)} to {iso(question.last_day)}"
    )
    console.print(summary.table_of(findings))
    if question.policy != question.baseline:
        console.print(summary.gain_line(findings, "first come, first served"), style="bold")
        console.print(summary.range_line(findings))


def _check_report(path: Path, files: Files) -> None:
    """Before the run, so that a typing slip costs neither minutes nor an input."""
    inputs = [each for each in (files.orders, files.supply, files.config) if each]
    try:
        if path.is_dir() or not path.parent.is_dir():
            raise UsageError(f"--report: {path} must name a file in a folder that exists")
        if path.exists() and any(each.exists() and each.samefile(path) for each in inputs):
            raise UsageError(f"--report: {path} is an input; choose a name such as report.html")
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise UsageError(f"--report: cannot write {path}: Permission denied")
    except OSError as error:
        raise UsageError(f"--report: cannot write {path}: {error.strerror}") from None


def _write_report(path: Path, orders: Path, findings: Findings, notes: Notes) -> None:
    story = "Past orders were answered again one by one, by the engine and planner that run live."
    about = Background(
        f"Backtest of {orders.name}",
        story,
        notes.assumptions,
        notes.remarks,
        notes.cautions,
        notes.left_out.total(),
    )
    try:
        path.write_bytes(render(findings, about))
    except OSError as error:
        raise UsageError(f"--report: cannot write {path}: {error.strerror}") from None
    notes.say(f"Open the report in a browser: {path}")

"""The backtest's files and output. Results go to standard output, and all else to the error."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple

from rich.console import Console

from connector.errors import UsageError
from connector.figures import counted
from connector.files.options import ReadOptions
from connector.files.records import Receipt, Totals
from connector.files.supply import read_supply
from connector.offline.recording import is_recording
from connector.terminal import printable
from connector.wire.text import read_again
from connector.workbench.backtest.cases import Reorder
from connector.workbench.backtest.decisions import Decisions
from connector.workbench.backtest.late_receipts import read_share
from connector.workbench.backtest.outputs import check_output, write_report, writing
from connector.workbench.backtest.protecting import Protect
from connector.workbench.backtest.reading import read_history
from connector.workbench.backtest.recorded_orders import SUPPLY_ASSUMED
from connector.workbench.backtest.running import NO_SUPPLY, Backtest, Supply, run_backtest
from connector.workbench.backtest.shortage import read_shortage
from connector.workbench.history.notes import Notes
from connector.workbench.history.reading import rows_of, with_all_left_out
from connector.workbench.report import summary
from connector.workbench.report.advice import advice_of
from connector.workbench.report.findings import Findings
from connector.workbench.report.protection import Protection
from decision_engine.catalogue import Plant
from decision_engine.schema.calendar import iso


class Files(NamedTuple):
    orders: Path
    supply: Path | None
    config: Path | None
    report: Path | None
    decisions: Path | None = None


class Choices(NamedTuple):
    shortage: str | None
    cover_days: int | None
    lead_days: int | None
    policies: str | None
    protect: int | None
    whole_orders: bool = False
    late_receipts: str | None = None


def run_command(
    plant: Plant, files: Files, options: ReadOptions, choices: Choices, *, as_json: bool
) -> None:
    recorded = is_recording(files.orders)
    has_lots = any(
        each and each.model == "lots" for each in (plant.defaults, *plant.resources.values())
    )
    supply = _made_up_supply(files, choices, is_optional=recorded or has_lots)
    protect = Protect(choices.protect, read_again(files.config)) if choices.protect else None
    late_share = 0.0 if choices.late_receipts is None else read_share(choices.late_receipts)
    _check_outputs(files, options)
    notes = Notes(partial(print, file=sys.stderr))
    reading, receipts, plant, pasts = read_history(files.orders, plant, options)
    orders = rows_of(files.orders, reading, "order", notes)
    if files.supply or supply is not None or late_share or choices.whole_orders:
        pasts = {name: replace(each, promised=None) for name, each in pasts.items()}
    if files.supply:
        supply = rows_of(files.supply, read_supply(files.supply, options), "receipt", notes)
    elif supply is None and (receipts or not has_lots):
        supply = _rebuilt(files.orders, receipts, notes)
    with _decisions_to(files.decisions) as decisions:
        backtest = run_backtest(
            plant,
            orders,
            supply,
            notes,
            choices.policies,
            in_detail=bool(files.report),
            protect=protect,
            decisions=decisions,
            whole_orders=choices.whole_orders,
            late_share=late_share,
            pasts=pasts,
        )
        if as_json:
            _print_json(backtest, reading.totals, notes)
        else:
            totals = with_all_left_out(reading.totals, notes)
            sys.stdout.write("\n".join(map(printable, totals.sentences())) + "\n\n")
            _print_tables(backtest.findings.judged, backtest.protection, reading.currency)
    if files.report:
        write_report(files.report, files.orders, backtest, reading, notes, plant)


def _check_outputs(files: Files, options: ReadOptions) -> None:
    inputs = (files.orders, files.supply, files.config, options.headers)
    if files.report:
        check_output("--report", files.report, "report.html", inputs)
    if files.decisions:
        check_output("--decisions", files.decisions, "decisions.csv", inputs)
        if files.report and files.report.resolve() == files.decisions.resolve():
            raise UsageError(f"--decisions: {files.decisions} is the report too; give two names")


@contextmanager
def _decisions_to(path: Path | None) -> Iterator[Decisions | None]:
    if path is None:
        yield None
        return
    with TemporaryFile() as spool:
        yield (decisions := Decisions(spool))
        with writing("--decisions", path):
            decisions.save(path)
    sys.stderr.write(f"Each order's answers are in {path}\n")


def _made_up_supply(files: Files, choices: Choices, *, is_optional: bool) -> Supply | None:
    if (choices.cover_days is None) != (choices.lead_days is None):
        raise UsageError("--reorder and --lead-days go together, as in --reorder 35 --lead-days 14")
    given = sum(each is not None for each in (files.supply, choices.shortage, choices.cover_days))
    if given > 1 or not (given or is_optional):
        raise UsageError(NO_SUPPLY + "; only one of the three" * bool(given))
    if choices.cover_days is not None and choices.lead_days is not None:
        return Reorder(choices.cover_days, choices.lead_days)
    return None if choices.shortage is None else read_shortage(choices.shortage)


def _rebuilt(path: Path, receipts: list[Receipt], notes: Notes) -> list[Receipt]:
    if not receipts:
        raise UsageError(
            f"{path}: holds no atp.updated to take the supply from; give --supply, --shortage or "
            "--reorder"
        )
    notes.caution(SUPPLY_ASSUMED)
    return receipts


def _print_json(backtest: Backtest, totals: Totals, notes: Notes) -> None:
    told = {
        "left_out": notes.left_out,
        "notes": notes.remarks,
        "assumptions": notes.cautions + notes.assumptions,
    }
    document = {"totals": totals.as_json()} | summary.as_json(*backtest) | told
    sys.stdout.write(json.dumps(document, indent=2) + "\n")


def _print_tables(findings: Findings, protection: Protection | None, currency: str | None) -> None:
    question, console = findings.question, Console(highlight=False, markup=False, soft_wrap=True)
    console.print(
        f"{counted(findings.orders, 'order')} for {counted(len(findings.items), 'item')}, "
        f"from {iso(question.first_day)} to {iso(question.last_day)}"
    )
    console.print(summary.table_of(findings))
    if findings.bills and not question.is_cost:
        console.print(summary.made_late_line(findings))
    if question.policy != question.baseline:
        unit = printable(currency or "")
        gain = summary.gain_line(findings, question.plain_rule, unit)
        console.print(gain, style="bold", emoji=False)
        console.print(summary.range_line(findings, unit), emoji=False)
        if verdict := summary.verdict_line(findings):
            console.print(verdict, style="bold")
        for line in advice_of(findings).sentences(unit):
            console.print(printable(line), emoji=False)
    if findings.customers.revenue and not question.is_cost:
        console.print("\nFill rate of the customers with the most revenue")
        console.print(summary.customer_table(findings, protection))
    if warning := summary.customer_warning(findings, protection):
        console.print(f"Warning: {printable(warning)}", style="bold", emoji=False)
    if findings.customers.quotas:
        console.print("\nWhat each quota cost")
        console.print(summary.quota_table(findings))
    if protection:
        lines = ("", *protection.sentences(findings), protection.instruction, "")
        console.print(*lines, sep="\n", emoji=False)
        sys.stdout.write(protection.settings)

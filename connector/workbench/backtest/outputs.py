"""The files that a backtest writes."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from connector.errors import UsageError
from connector.files.records import OrderReading
from connector.workbench.backtest.running import Backtest
from connector.workbench.history.notes import Notes
from connector.workbench.history.reading import with_all_left_out
from decision_engine.catalogue import Plant
from decision_engine.catalogue.versions import Entry


@contextmanager
def writing(option: str, path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise UsageError(f"{option}: cannot write {path}: {error.strerror}") from None


def check_output(option: str, path: Path, example: str, inputs: Iterable[Path | None]) -> None:
    """Before the run, so that a typing slip costs neither minutes nor an input."""
    with writing(option, path):
        if path.is_dir() or not path.parent.is_dir():
            raise UsageError(f"{option}: {path} must name a file in a folder that exists")
        if path.exists() and any(each and each.exists() and each.samefile(path) for each in inputs):
            raise UsageError(f"{option}: {path} is an input; choose a name such as {example}")
        if not os.access(path if path.exists() else path.parent, os.W_OK):
            raise UsageError(f"{option}: cannot write {path}: Permission denied")


def _described(entries: Mapping[str, Entry]) -> dict[str, str]:
    return {name: each.description for name, each in entries.items() if each.description}


def write_report(
    path: Path, orders: Path, backtest: Backtest, reading: OrderReading, notes: Notes, plant: Plant
) -> None:
    # matplotlib is slow to import, and only a report needs it.
    from connector.workbench.report.page import Background, render  # noqa: PLC0415

    story = "Past orders were answered again one by one, by the engine and planner that run live."
    about = Background(
        f"Backtest of {orders.name}",
        story,
        notes.assumptions,
        notes.remarks,
        notes.cautions,
        notes.left_out.total(),
        baseline_name=backtest.findings.question.plain_rule,
        is_cost=backtest.findings.question.is_cost,
        totals=with_all_left_out(reading.totals, notes),
        descriptions=reading.descriptions | _described({**plant.resources, **plant.products}),
        customer_descriptions=_described(plant.customers),
    )
    with writing("--report", path):
        path.write_bytes(render(backtest.findings, about, backtest.protection))
    notes.say(f"Open the report in a browser: {path}")

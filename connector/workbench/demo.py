"""Generating an example's files, and comparing its policy with its baseline."""

import tomllib
from collections.abc import Callable
from pathlib import Path

import numpy as np
from rich.console import Console
from rich.table import Table

from connector.errors import UsageError
from connector.figures import money, percent
from connector.settings import Settings
from connector.wire import codec
from connector.workbench.models import EXAMPLES
from connector.workbench.models.entry import Example, Fields
from connector.workbench.report.findings import (
    HINDSIGHT,
    Findings,
    Question,
    examine,
    group_name,
)
from connector.workbench.report.page import Background, render
from connector.workbench.report.service import PRICE_BANDS, Service
from connector.workbench.report.summary import gain_line, verdict_line
from connector.workbench.trial import run_trial, with_policy
from decision_engine.catalogue import Plant
from decision_engine.models.stock.settings import FIRST_COME_BACKORDER
from decision_engine.schema.events import parse_event
from planners.registry import policies_of
from planners.run import has_hindsight, hindsight_of

_REPORT = "report.html"
_ASSUMPTIONS = (
    "The orders are generated from the same forecast that the planner is given. Real forecasts "
    "are worse, so run atp backtest on your own history before you expect this gain.",
    "Costs and prices are those in plant.toml, beside this file.",
)


def run_demo(
    model: str, folder: Path, seed: int, is_free: Callable[[Path], bool] = lambda _: True
) -> Path:
    """Returns the folder that it used, which is one that ``is_free``."""
    example = example_of(model)
    findings = compare(example, seed).judged
    about = Background(
        f"Demo of the {model} model",
        example.story,
        _ASSUMPTIONS,
        baseline_name=example.baseline_name,
        is_cost=example.is_cost,
    )
    events = events_of(example, _plant(example), seed)
    files = {
        "plant.toml": example.settings.encode(),
        "events.jsonl": b"".join(codec.encode(each) + b"\n" for each in events),
        _REPORT: render(findings, about),
    }
    folder = _leave_files(folder, files, is_free)

    console = Console(highlight=False, markup=False, soft_wrap=True)
    console.print(example.story)
    console.print(_table(findings, example.is_cost))
    console.print(gain_line(findings, example.baseline_name), style="bold")
    if verdict := verdict_line(findings):
        console.print(verdict, style="bold")
    console.print(f"\nOpen the report in a browser: {folder / _REPORT}")
    console.print(f"The settings and events are in {folder}. Change them, then run:")
    console.print(f"  atp replay {folder / 'events.jsonl'} -c {folder / 'plant.toml'}")
    return folder


def example_of(model: str) -> Example:
    if model not in EXAMPLES:
        raise UsageError(f"--model: must be one of {', '.join(EXAMPLES)}, not {model!r}")
    return EXAMPLES[model]


def compare(example: Example, seed: int) -> Findings:
    plant = _plant(example)
    settings = next(iter(plant.resources.values()))
    baselines = [example.baseline]
    if FIRST_COME_BACKORDER in policies_of(settings.model):
        baselines.append(FIRST_COME_BACKORDER)
    plants = {settings.policy: plant} | {name: with_policy(plant, name) for name in baselines}
    runs = {
        policy: run_trial(each, map(parse_event, events_of(example, each, seed)))
        for policy, each in plants.items()
    }
    ours = runs[settings.policy]
    if has_hindsight(settings.model) and not plant.products:
        runs[HINDSIGHT] = {name: hindsight_of(run) for name, run in ours.items()}
    first_day = min(run.first_day for run in ours.values())
    last_day = max(run.last_day for run in ours.values())
    findings = Findings(Question(settings.policy, example.baseline, first_day, last_day))
    group = group_name([*plant.products, *plant.resources]) if plant.products else ""
    for name in ours:
        by_policy = {policy: each[name] for policy, each in runs.items()}
        findings.add(examine(findings.question, name, by_policy, {}, group))
    return findings


def _plant(example: Example) -> Plant:
    return Settings.model_validate(tomllib.loads(example.settings)).plant


def events_of(example: Example, plant: Plant, seed: int) -> list[Fields]:
    events = example.events(plant, np.random.default_rng(seed))
    numbered = []
    for number, event in enumerate(sorted(events, key=lambda each: each["time"]), 1):
        order = {"order": f"SO-{number}"} if event["type"] == "order.arrived" else {}
        numbered.append({"id": f"e{number}", **event, **order})
    return numbered


def _leave_files(wanted: Path, files: dict[str, bytes], is_free: Callable[[Path], bool]) -> Path:
    """Write into ``wanted``, or beside it if that would overwrite something different."""

    def is_safe(folder: Path) -> bool:
        paths = {folder / name: content for name, content in files.items()}
        return all(not path.exists() or path.read_bytes() == paths[path] for path in paths)

    folder, number = wanted, 1
    try:
        while not (is_safe(folder) and is_free(folder)):
            number += 1
            folder = wanted / f"run-{number}"
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (folder / name).write_bytes(content)
    except OSError as error:
        raise UsageError(f"--dir: cannot write to {folder}: {error.strerror}") from None
    return folder


def _table(findings: Findings, is_cost: bool) -> Table:
    ours, *baselines = (name for name in findings.policies if name != HINDSIGHT)
    policies = [*baselines, ours]
    table = Table("")
    for policy in policies:
        table.add_column(policy, justify="right")
    label, sign = ("Cost", -1) if is_cost else ("Profit", 1)
    table.add_row(label, *(money(sign * findings.profit(policy)) for policy in policies))
    classes = [findings.classes[policy] for policy in policies]
    if any(name in PRICE_BANDS for name in classes[0]):
        classes = [{"all": findings.service(policy)} for policy in policies]
    for name in sorted(classes[0]):
        rates = (each.get(name, Service()).fill_rate for each in classes)
        table.add_row(f"Fill rate: {name}", *(percent(rate, places=0) for rate in rates))
    return table

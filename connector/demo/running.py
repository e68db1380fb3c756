"""Generating an example's files, and comparing its policy with its baseline."""

import tomllib
from collections import defaultdict
from decimal import Decimal
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, NamedTuple

import numpy as np
from rich.console import Console
from rich.table import Table

from connector.demo.example import Example, Fields
from connector.errors import UsageError
from connector.offline.trial import run_trial, with_policy
from connector.settings import Settings
from connector.wire import codec
from decision_engine import ledger
from decision_engine.events import parse_event
from decision_engine.models import MODELS
from planners.run import Run, profit_of


class _Score(NamedTuple):
    profit: Decimal
    fill_rates: dict[str, float]


def run_demo(model: str, folder: Path, seed: int) -> None:
    if model not in MODELS:
        raise UsageError(f"--model: must be one of {', '.join(MODELS)}, not {model!r}")
    example: Example = resolve_name(f"connector.demo.{model}:EXAMPLE")
    plant = Settings.model_validate(tomllib.loads(example.settings))
    fields = _events(example, plant, seed)
    lines = b"".join(codec.encode(each) + b"\n" for each in fields)
    folder = _leave_files(folder, {"plant.toml": example.settings.encode(), "events.jsonl": lines})

    policy = next(iter(plant.resources.values())).policy
    rival = with_policy(plant, example.baseline)
    baseline = _score(run_trial(rival, map(parse_event, _events(example, rival, seed))))
    ours = _score(run_trial(plant, map(parse_event, fields)))

    console = Console(highlight=False, markup=False, soft_wrap=True)
    console.print(example.story)
    console.print(_table({example.baseline: baseline, policy: ours}, example.is_cost))
    gain = ours.profit - baseline.profit
    share = f" ({gain / abs(baseline.profit):+.1%})" if baseline.profit else ""
    console.print(f"Gain over {example.baseline_name}: {gain:+,.2f}{share}", style="bold")
    console.print(f"\nThe settings and events are in {folder}. Change them, then run:")
    console.print(f"  atp replay {folder / 'events.jsonl'} -c {folder / 'plant.toml'}")


def _events(example: Example, plant: Settings, seed: int) -> list[Fields]:
    events = example.events(plant, np.random.default_rng(seed))
    numbered = []
    for number, event in enumerate(sorted(events, key=lambda each: each["time"]), 1):
        order = {"order": f"SO-{number}"} if event["type"] == "order.arrived" else {}
        numbered.append({"id": f"e{number}", **event, **order})
    return numbered


def _leave_files(wanted: Path, files: dict[str, bytes]) -> Path:
    """Write into ``wanted``, or beside it if that would overwrite something different."""

    def is_safe(folder: Path) -> bool:
        paths = {folder / name: content for name, content in files.items()}
        return all(not path.exists() or path.read_bytes() == paths[path] for path in paths)

    folder, number = wanted, 1
    try:
        while not is_safe(folder):
            number += 1
            folder = wanted / f"run-{number}"
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (folder / name).write_bytes(content)
    except OSError as error:
        raise UsageError(f"--dir: cannot write to {folder}: {error.strerror}") from None
    return folder


def _score(runs: dict[str, Run[Any]]) -> _Score:
    asked: dict[str, Decimal] = defaultdict(Decimal)
    confirmed: dict[str, Decimal] = defaultdict(Decimal)
    for order in (order for run in runs.values() for order in run.orders):
        name = order.terms.customer_class or "all"
        asked[name] += order.terms.quantity
        confirmed[name] += ledger.total(order.promise.lines)
    rates = {name: float(confirmed[name] / asked[name]) for name in sorted(asked)}
    return _Score(sum(map(profit_of, runs.values()), Decimal(0)), rates)


def _table(scores: dict[str, _Score], is_cost: bool) -> Table:
    table = Table("")
    for policy in scores:
        table.add_column(policy, justify="right")
    label, sign = ("Cost", -1) if is_cost else ("Profit", 1)
    table.add_row(label, *(f"{sign * score.profit:,.2f}" for score in scores.values()))
    for name in next(iter(scores.values())).fill_rates:
        rates = (f"{score.fill_rates[name]:.0%}" for score in scores.values())
        table.add_row(f"Fill rate: {name}", *rates)
    return table

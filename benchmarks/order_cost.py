"""The CPU time of one order, in this source tree against another, such as the last release's.

The two take turns with short batches, so that a busy machine slows both alike. With
--instructions, valgrind counts those instead, which no other work on the machine changes.
"""

import gc
import json
import os
import re
import subprocess
import sys
import time
import tomllib
from importlib import import_module
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import typer

from connector.logs import configure_logging
from decision_engine import MemoryRecords, Plant, ResourceState, parse_event, step

_BATCH, _RESOURCES = 100, 10


def _module(name):
    """Up to commit 519ad3d the packages had other names."""
    if Path("connector/live/service").is_dir():
        name = name.replace("live.worker", "live.service").replace("offline", "live.offline")
    return import_module(f"connector.{name}")


def _through_step(plant, _folder):
    states, records = {}, {}

    def answer(events):
        for event in events:
            name = event.resource
            if name not in states:
                states[name], records[name] = ResourceState(name), MemoryRecords()
            result = step(plant, states[name], records[name], event)
            states[name] = result.state
            records[name].apply(result)

    return lambda body: parse_event(json.loads(body)), answer


def _through_batch(plant, folder):
    intake = _module("live.worker.intake").Intake(plant, _module("live.worker.clock").WallClock())
    store = _module("live.store.sqlite").SqliteStore(folder / "store.db")
    processor = _module("live.worker.processor").Processor(plant, store)

    def answer(bodies):
        last = processor.process([intake.read(body) for body in bodies]).handled[-1]
        assert last.answers[0]["type"] != "event.refused", last

    return str.encode, answer


_PATHS = {"step": _through_step, "batch": _through_batch}


def _serve(path):
    """Times each batch that comes on standard input. The first line holds the set-up."""
    configure_logging("error")
    settings, supplies = json.loads(input())
    plant = Plant.model_validate(tomllib.loads(settings))
    plans = _module("offline.replay").replay(plant, map(str.encode, supplies))
    with TemporaryDirectory() as folder:
        prepare, answer = _PATHS[path](plant, Path(folder))
        answer([*map(prepare, (*supplies, *map(bytes.decode, plans)))])
        gc.disable()  # a collection would fall on one side's batch only
        for line in sys.stdin:
            batch = [*map(prepare, json.loads(line))]
            started = time.process_time()
            answer(batch)
            print((time.process_time() - started) / len(batch), flush=True)


def _start(tree, path, under=()):
    return subprocess.Popen(
        [*under, sys.executable, "-P", __file__, "--serve", path],
        cwd=tree,
        env=os.environ
        | {"PYTHONPATH": str(tree), "PYTHONHASHSEED": "0", "OPENBLAS_NUM_THREADS": "1"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def _seconds(process, bodies):
    print(json.dumps(bodies), file=process.stdin, flush=True)
    return float(process.stdout.readline())


def _instructions(tree, path, set_up, batches):
    """An order's, with the reading of its JSON: the difference between a short run and a long."""
    totals = []
    for some in (batches[:2], batches):
        with TemporaryDirectory() as folder:
            valgrind = [
                "valgrind",
                "-q",
                "--tool=cachegrind",
                "--cache-sim=no",
                f"--cachegrind-out-file={folder}/out",
            ]
            with _start(tree, path, valgrind) as process:
                process.communicate("\n".join([set_up, *map(json.dumps, some)]))
            totals.append(int(re.search(r"summary: (\d+)", Path(folder, "out").read_text())[1]))
    return (totals[1] - totals[0]) / (len(batches) - 2) / _BATCH


def main(other: Path, rounds: int = 100, instructions: bool = False) -> None:
    workload = import_module("benchmarks.speed.workload")  # the other tree may have none
    names = workload.names(_RESOURCES)
    set_up = json.dumps([workload.PLANT, [workload.supply(name).decode() for name in names]])
    orders = map(bytes.decode, workload.orders(names, rounds * _BATCH))
    batches = list(zip(*[orders] * _BATCH, strict=True))
    for path in _PATHS:
        if instructions:
            trees = (Path.cwd(), other.resolve())
            here, there = (_instructions(tree, path, set_up, batches) for tree in trees)
            print(f"Through the {path}: {here:,.0f} against {there:,.0f}; ratio {here / there:.3f}")
            continue
        with _start(Path.cwd(), path) as ours, _start(other.resolve(), path) as theirs:
            for process in (ours, theirs):
                print(set_up, file=process.stdin, flush=True)
            times = [[_seconds(each, bodies) for each in (ours, theirs)] for bodies in batches]
        here, there = (1e6 * median(each) for each in zip(*times, strict=True))
        ratio = median(own / its for own, its in times)
        print(f"Through the {path}: {here:.1f} against {there:.1f} µs an order; ratio {ratio:.2f}")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--serve"]:
        _serve(sys.argv[2])
    else:
        typer.run(main)

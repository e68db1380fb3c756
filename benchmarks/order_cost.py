"""The CPU time of one order, in this source tree against another, such as the last release's.

The two take turns with short batches, so that a busy machine slows both alike.
"""

import gc
import json
import os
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
    """Commit 465f2d2 has no package ``live``."""
    has_live = Path("connector/live").is_dir()
    return import_module(f"connector.live.{name}" if has_live else f"connector.{name}")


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
    intake = _module("service.intake").Intake(plant, _module("service.clock").WallClock())
    store = _module("store.sqlite").SqliteStore(folder / "store.db")
    processor = _module("service.processor").Processor(plant, store)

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


def _start(tree, path):
    return subprocess.Popen(
        [sys.executable, "-P", __file__, "--serve", path],
        cwd=tree,
        env=os.environ | {"PYTHONPATH": str(tree)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def _seconds(process, bodies):
    print(json.dumps(bodies), file=process.stdin, flush=True)
    return float(process.stdout.readline())


def main(other: Path, rounds: int = 100) -> None:
    workload = import_module("benchmarks.speed.workload")  # the other tree may have none
    names = workload.names(_RESOURCES)
    set_up = json.dumps([workload.PLANT, [workload.supply(name).decode() for name in names]])
    for path in _PATHS:
        with _start(Path.cwd(), path) as ours, _start(other.resolve(), path) as theirs:
            for process in (ours, theirs):
                print(set_up, file=process.stdin, flush=True)
            orders, times = map(bytes.decode, workload.orders(names, rounds * _BATCH)), []
            for bodies in zip(*[orders] * _BATCH, strict=True):
                times.append([_seconds(process, bodies) for process in (ours, theirs)])
        here, there = (1e6 * median(each) for each in zip(*times, strict=True))
        ratio = median(own / its for own, its in times)
        print(f"Through the {path}: {here:.1f} against {there:.1f} µs an order; ratio {ratio:.2f}")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--serve"]:
        _serve(sys.argv[2])
    else:
        typer.run(main)

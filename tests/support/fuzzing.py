"""Damaged events and recordings, tried in a process with little time and memory.

``python -m tests.support.fuzzing events|recordings SEED CASES`` prints a line for each failure.
It names each case on stderr first, so the last one there is that which ran out of time.
"""

import json
import os
import resource
import signal
import sys
import tempfile
import traceback
from contextlib import redirect_stdout, suppress
from functools import partial
from io import BytesIO, TextIOWrapper
from itertools import islice
from pathlib import Path
from random import Random

from typer import Exit

from connector.cli.offline import replay
from connector.errors import UsageError
from connector.live.store.sqlite import THROW_AWAY, SqliteStore
from connector.live.worker.retention import tidy
from connector.logs import configure_logging
from connector.offline import recording
from connector.workbench.demo import example_of
from decision_engine.models import MODELS
from decision_engine.schema.events import EVENT_TYPES
from tests.support.history import demo_settings, fill
from tests.support.mutations import mutated
from tests.support.worker import Worker

MOST_CPU_SECONDS = 3  # for a case, which is several events and may load a solver
MOST_BYTES = 2 * 1024**3  # of address space
LAWS = [
    {"law": "table", "values": [1, 5], "chances": [0.5, 0.5]},
    {"law": "negative_binomial", "mean": 5, "sd": 4, "min": 1},
    {"law": "normal", "mean": 5, "sd": 2, "max": 9},
    {"law": "binomial", "n": 9, "p": 0.5},
]


def failure_of(case):
    """Overtime ends the process: no signal handler could interrupt a long conversion in C."""
    signal.setitimer(signal.ITIMER_PROF, MOST_CPU_SECONDS)
    try:
        case()
    except Exception as error:
        place = traceback.extract_tb(error.__traceback__)[-1]
        return f"{error!r:.200} at {place.filename}:{place.lineno}"
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return None


def recorded(model):
    """The settings, a recording from the start, and one from a checkpoint."""
    settings, store = demo_settings(model, "sqlite:///unused"), SqliteStore(THROW_AWAY)
    fill(store, settings, model, 14)
    whole = list(map(json.loads, recording.export(settings.plant, store, store.resources())))
    name = whole[1]["resource"]
    own = [each for each in whole[2:] if each.get("resource") == name and "recorded" in each]
    retention = settings.plant.retention.model_copy(update={"journal_days": 0})
    for _ in tidy(store, retention, name, lambda _: None):
        pass
    store.trim_journal(name, store.load(name).version, 1000)
    start, section, end = map(json.loads, recording.export(settings.plant, store, [name]))
    assert "checkpoint" in section
    later = [each | {"id": f"later {each['id']}"} for each in own if "order" in each][::-1]
    return settings, [*whole[:2], *own, end], [start, section, *later[:8], end]


def event_cases(model, random):
    settings, lines, _ = recorded(model)
    events = [{key: each[key] for key in each if key != "recorded"} for each in lines[2:-1]]
    order = [each for each in events if each["type"] == "order.arrived"][-1]
    throw_away = settings.store.model_copy(update={"url": f"sqlite:///{THROW_AWAY}"})
    unspoilt = []
    classes = list(settings.plant.settings_of(order["resource"]).classes) or ["any"]
    seeds = [
        *{each["type"]: each for each in events}.values(),
        *(order | {"type": kind} for kind in EVENT_TYPES if kind.startswith(("order.", "quote."))),
        order | {"order": "new"},
        *(each | {"plan": 99} for each in events if each["type"] == "plan.published"),
        *(
            order | {"type": "forecast.updated", "classes": {classes[0]: demand}}
            for demand in ({"orders_per_period": 1, "size": law} for law in LAWS)
        ),
    ]
    after = [
        order | {"id": "next", "order": "next"},
        order | {"id": "x", "type": "order.cancelled"},
    ]

    def handle(body):
        if not unspoilt:
            unspoilt.append(Worker(settings.model_copy(update={"store": throw_away})))
            unspoilt[0].bodies(*events)
        worker = unspoilt.pop()
        answers = worker.handle(body)
        if [each["type"] for each in answers] == ["event.refused"]:
            unspoilt.append(worker)
        else:
            worker.processor.forget(order["resource"])
            answers += worker.handle(*after)
            worker.close()
        for answer in answers:
            assert not answer.get("reason", "").startswith("internal error"), answer["reason"]

    while True:
        seed = random.choice(seeds) | {"id": "odd", "time": order["time"]}
        keys = [each.alias or key for key, each in EVENT_TYPES[seed["type"]].model_fields.items()]
        body, what = mutated(seed, random, random.sample(keys, len(keys)))
        yield partial(handle, body), f"{seed['type']} {what}"


def recording_cases(model, random):
    _, *recordings = recorded(model)
    config, file = Path(f"{model}.toml"), Path(f"{model}.jsonl")
    config.write_text(example_of(model).settings + '\n[log]\nlevel = "error"\n')

    def run(bodies, verify):
        file.write_bytes(b"\n".join(bodies))
        with redirect_stdout(TextIOWrapper(BytesIO())), suppress(UsageError, Exit):
            replay([file], config, verify)

    # Undamaged, it must replay: else every case could end in the same clear error.
    file.write_text("\n".join(map(json.dumps, recordings[0])))
    with redirect_stdout(TextIOWrapper(BytesIO())):
        replay([file], config, False)

    while True:
        lines = random.choice(recordings)
        at = 1 if "checkpoint" in lines[1] else random.randrange(len(lines))
        bodies = [json.dumps(each).encode() for each in lines]
        focus = [key for key in ("checkpoint", "recorded") if key in lines[at]] * 4
        bodies[at], what = mutated(lines[at], random, focus)
        yield partial(run, bodies, random.random() < 0.7), f"line {at + 1} {what}"


def main(kind, seed, cases):
    configure_logging("error", "json")
    resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for model in MODELS:
            made = {"events": event_cases, "recordings": recording_cases}[kind]
            for case, what in islice(made(model, Random(seed + model)), int(cases)):
                sys.stderr.write(f"{model} {what}\n")
                if failure := failure_of(case):
                    sys.stdout.write(f"{model} {what}: {failure}\n")


if __name__ == "__main__":
    main(*sys.argv[1:])

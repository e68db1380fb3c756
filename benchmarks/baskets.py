"""What a line costs, alone, in a basket and as a product: python -m benchmarks.baskets.

Each goes from bytes through the connector's batch and its log into SQLite. With ``--single`` it
times single orders only, and so also runs on an earlier release's source.
"""

import json
import os
import sys
import tempfile
import time
import tomllib
from contextlib import closing
from itertools import count
from pathlib import Path

import structlog

from benchmarks.speed import workload
from connector.live.service.clock import WallClock
from connector.live.service.intake import Intake
from connector.live.service.processor import Processor
from connector.live.service.reporting import log_batch
from connector.live.store import formats, open_store
from connector.settings import Settings
from planners import solve
from tests.support.processes import live

_ROUNDS, _LINES_A_BATCH, _LINES = 25, 500, 10
_numbers = count()


def _single(resources):
    return list(workload.orders(resources, _LINES_A_BATCH))


def _baskets(resources, **terms):
    orders = list(map(json.loads, _single(resources)))
    for number, order in enumerate(orders):
        order["resource"] = resources[number % _LINES]
        del order["id"], order["type"], order["time"]
    for start in range(0, len(orders), _LINES):
        name, lines = f"B{next(_numbers)}", orders[start : start + _LINES]
        event = live(name, "basket.arrived", basket=name, lines=lines, **terms)
        del event["resource"]
        yield json.dumps(event).encode()


def _kits(_resources):
    for name in (f"K{next(_numbers)}" for _ in range(_LINES_A_BATCH // _LINES)):
        event = live(name, "order.arrived", "KIT", order=name, quantity=3, unit_price=2000)
        yield json.dumps(event).encode()


def _seconds(folder, kinds):
    """The least processor time of each kind's batches, which take turns."""
    resources, parts = workload.names(_LINES), [f"PART-{number}" for number in range(_LINES)]
    tables = tomllib.loads(workload.PLANT) | {"store": {"url": f"sqlite:///{folder}/atp.db"}}
    if len(kinds) > 1:
        tables["products"] = {"KIT": {"ways": [{"uses": dict.fromkeys(parts, 1)}]}}
    settings, least = Settings.model_validate(tables), {}
    with closing(open_store(settings)) as store, Path(os.devnull).open("w") as nowhere:
        processor, intake = Processor(settings, store), Intake(settings, WallClock())
        renderer = structlog.processors.JSONRenderer(default=str)
        log = structlog.wrap_logger(structlog.WriteLogger(nowhere), [renderer])

        def take(bodies):
            handled = processor.process(list(map(intake.read, bodies))).handled
            log_batch(log, handled, 0)
            if refused := [each for one in handled for each in one.answers if "body" in each]:
                raise RuntimeError(refused[0]["reason"])

        for name in resources + parts:
            take([workload.supply(name)])
            state = formats.decode_state(settings, name, store.load(name))
            take([json.dumps(solve(settings, state).as_message()).encode()])
        for name, make in [*kinds.items()] * _ROUNDS:
            bodies = list(make(resources))
            started = time.process_time()
            take(bodies)
            least[name] = min(time.process_time() - started, least.get(name, 60))
    return least


def main(arguments):
    kinds = {"Single orders": _single}
    if arguments != ["--single"]:
        kinds["Baskets of ten lines"] = _baskets
        kinds["The same, complete and together"] = lambda names: _baskets(
            names, complete=True, together=True
        )
        kinds["Products of ten parts"] = _kits
    with tempfile.TemporaryDirectory() as folder:
        least = _seconds(folder, kinds)
    for name, seconds in least.items():
        ratio = seconds / least["Single orders"]
        print(f"{name}: {1e6 * seconds / _LINES_A_BATCH:.1f} µs a line or part, {ratio:.2f} times")


if __name__ == "__main__":
    main(sys.argv[1:])

"""``atp load`` against deciding as many orders, and against a tenth of the rows.

python -m benchmarks.loading [SHARE] [BROKER]
"""

import resource
import sys
import time
from datetime import UTC, datetime
from pathlib import Path

from benchmarks.speed import workload
from benchmarks.speed.bench import bench, report
from tests.support import distributor

_ITEMS, _CUSTOMERS, _LINES = 10_000, 5_000, 50_000


def _worker_seconds(service):
    ticks = Path(f"/proc/{service.process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(ticks[11]) + int(ticks[12])) / 100


def _timed(service, work):
    """Seconds on the clock, and of the worker's and the command's processors."""

    def read():
        children = resource.getrusage(resource.RUSAGE_CHILDREN)
        return time.perf_counter(), _worker_seconds(service) + sum(children[:2])

    before = read()
    work()
    return [after - start for start, after in zip(before, read(), strict=True)]


def loading(broker, share):
    """The first load, and the same files again."""
    sizes = (int(share * each) for each in (_ITEMS, _CUSTOMERS, _LINES))
    tables = distributor.exports(*sizes, past_days=0, today=datetime.now(UTC).date())
    with bench(broker, plant="[defaults]") as site:
        kinds = ("items", "customers", "stock", "sales")
        files = distributor.write(site.sidecar.folder, {kind: tables[kind] for kind in kinds})
        worker = site.sidecar.start("serve")

        def load(says):
            done = site.sidecar.run("load", *files, "--wait", 120, timeout=3000)
            assert done.returncode == 0, done.stderr
            assert says in done.stdout, done.stdout

        return _timed(worker, lambda: load("Loaded")), _timed(worker, lambda: load("Nothing chan"))


def deciding(broker, orders):
    """As in the speed benchmark: a full queue, for ten items with plans."""
    with bench(broker) as site:
        items = workload.names(10)
        site.copy_one_plan(items).stop()
        site.send(workload.orders(items, orders))
        worker = site.sidecar.launch("serve")
        site.await_answers(1)
        done = site.answers()
        times = _timed(worker, lambda: site.await_answers(orders))
        return [seconds * orders / (orders - done) for seconds in times]


def main(share=1.0, broker="rabbitmq"):
    rows = int(share * (_ITEMS + _CUSTOMERS + _LINES))
    (tenth, _), (whole, again) = loading(broker, share / 10), loading(broker, share)
    orders = deciding(broker, rows)
    for at, unit in enumerate(("s", "s of CPU")):
        report(
            f"Loading {rows:,} rows, against as many orders", whole[at], orders[at], unit, most=2
        )
        report("Ten times the rows", whole[at], tenth[at], unit, most=12)
        report("The same files again", again[at], whole[at], unit)


if __name__ == "__main__":
    main(*map(float, sys.argv[1:2]), *sys.argv[2:3])

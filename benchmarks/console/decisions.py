"""Decisions a second on a full queue, with a console and ten open pages, and with no console."""

import os
import random
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from threading import Event

from benchmarks.speed import workload
from benchmarks.speed.bench import bench, report
from tests.support.http import fetch
from tests.support.servers import free_port

_ROUNDS = 4
_ORDERS = 40_000
_PAGES = 10
_REFRESH_SECONDS = 5  # as the page's script has it
_RESOURCES = workload.names(100)


def _cpu_seconds(service):
    fields = Path(f"/proc/{service.process.pid}/stat").read_text().split()
    return (int(fields[13]) + int(fields[14])) / os.sysconf("SC_CLK_TCK")


def _look(port, place, stop):
    """Keeps Today open, and about once a minute opens a resource, which is the dearest page."""
    chance = random.Random(port + place)
    stop.wait(_REFRESH_SECONDS * place / _PAGES)
    while not stop.is_set():
        assert fetch(port, "/")[0] == 200
        if chance.random() < _REFRESH_SECONDS / 60:
            assert fetch(port, f"/resource?name={chance.choice(_RESOURCES)}")[0] == 200
        stop.wait(_REFRESH_SECONDS)


@contextmanager
def _open_pages(site):
    port, stop = free_port(), Event()
    console = site.sidecar.start("console", "--port", port)
    while "cautions" in fetch(port, "/")[1]:  # until it has read the store
        site.bus.keep_alive()
        time.sleep(1)
    fetch(port, f"/resource?name={_RESOURCES[0]}")
    with ThreadPoolExecutor(_PAGES) as pool:
        lookers = [pool.submit(_look, port, place, stop) for place in range(_PAGES)]
        try:
            yield console
        finally:
            stop.set()
    for each in lookers:
        each.result()
    console.stop()


def _drain(site, orders, console=None):
    """The rate from the first twentieth on, and the console's CPU time over the worker's."""
    worker, marks = site.sidecar.launch("serve"), []
    for share in (0.05, 0.95):
        while (done := site.answers()) < share * orders:
            time.sleep(0.05)
        used = _cpu_seconds(console) if console else 0
        marks.append((done, time.perf_counter(), used, _cpu_seconds(worker)))
    site.await_answers(orders)
    time.sleep(0.2)  # for the last acknowledgement
    site.drop_answers()
    worker.stop()
    done, seconds, used, worked = (after - before for before, after in zip(*marks, strict=True))
    return done / seconds, used / worked


def main(store, share):
    orders, found = int(_ORDERS * share), {True: [], False: []}
    with bench("rabbitmq", store) as site:
        site.copy_one_plan(_RESOURCES).stop()
        for is_watched in (True, False, False, True) * (_ROUNDS // 2):
            site.send(workload.orders(_RESOURCES, orders, customer="K-1"))
            if is_watched:
                with _open_pages(site) as console:
                    found[True].append(_drain(site, orders, console))
            else:
                found[False].append(_drain(site, orders))
            rate, cpu = found[is_watched][-1]
            print(
                f"  {rate:,.0f} a second; the console's CPU is {cpu:.1%} of the worker's",
                flush=True,
            )
    rates = (median(rate for rate, _ in found[key]) for key in (True, False))
    report(f"Decisions with ten open pages, {store}", *rates, "a second", least=0.9)

"""What the module adds to confirming a sale, and how soon the answer is booked."""

import os
import random
import time
from collections import defaultdict
from pathlib import Path
from statistics import median

from benchmarks.tryton import company
from benchmarks.tryton.office import Office
from benchmarks.tryton.server import Server, clone_of

_WARM_UP = 2
_ANSWERED = (
    "SELECT bool_and(answered), bool_and(process_at IS NULL) FROM atp_order WHERE sale_id = %s"
)


def _cpu_seconds(server):
    fields = Path(f"/proc/{server.process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def _confirm(server, clerk, products, site=None, *, queued):
    sale = clerk.draft(*((product, 2) for product in products))
    clerk.press(sale, "quote")
    time.sleep(random.random() / 2)  # anywhere between two of the relay's polls
    cpu, started = _cpu_seconds(server), time.perf_counter()
    clerk.press(sale, "confirm")
    seconds = {}

    def reach(step):
        seconds.setdefault(step, time.perf_counter() - started)
        seconds.setdefault(f"{step}, Tryton's processor time", _cpu_seconds(server) - cpu)

    reach("confirm")
    while site and "shipment made" not in seconds:
        [(is_answered, is_processed)] = site.sql(_ANSWERED, sale)
        if is_answered:
            reach("answer booked")
        if is_answered and is_processed:
            reach("shipment made")
        time.sleep(0.02)
    if site:
        site.settle()
    expected = {} if queued and not site else {0: 2 * len(products)}
    if clerk.planned(sale) != expected:
        raise RuntimeError(f"sale {sale} should have the shipments {expected}")
    return seconds


def run(site, folder, plain_template, *, sales, lines, queued):
    """The three cases take turns, so that a busy machine slows them alike."""
    with clone_of(plain_template) as database, Server(folder, database) as plain:
        company.found(plain.url, database, has_module=False)
        admin, clerk = (Office(plain.url, database, login) for login in ("admin", "clerk"))
        usual = [admin.product(f"P{n}") for n in range(lines)]
        off = [site.admin.product(f"OFF{n}") for n in range(lines)]
        on = [site.admin.product(f"ON{n}", atp_enabled=True) for n in range(lines)]
        for product in on:
            site.clerk.count(product, 10_000)
        site.start_relay()
        site.settle()
        cases = {
            "without the module": (plain, clerk, usual),
            "products switched off": (site.server, site.clerk, off),
            "products switched on": (site.server, site.clerk, on, site),
        }
        taken = defaultdict(lambda: defaultdict(list))
        for number in range(-_WARM_UP, sales):
            for case, arguments in cases.items():
                for step, seconds in _confirm(*arguments, queued=queued).items():
                    taken[case][step] += [seconds] * (number >= 0)
    baseline = median(taken["without the module"]["confirm"])
    return {
        case: {
            "confirm, as a ratio": round(median(steps["confirm"]) / baseline, 2),
            **{
                step: f"median {median(all_):.3f} s, most {max(all_):.3f} s"
                for step, all_ in steps.items()
            },
        }
        for case, steps in taken.items()
    }

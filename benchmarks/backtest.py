"""A backtest's time and memory, and how they grow with ten times the rows. Linux only.

FOLDER holds orders.csv, supply.csv and plant.toml.
"""

import json
import os
import resource
import subprocess
import sys
import time
import tomllib
from contextlib import suppress
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import typer

from benchmarks.backtest_sample import write_csv
from connector.files.orders import read_orders
from connector.files.records import OrderLine, Receipt
from connector.files.supply import read_supply

_COPIES = 10
_GROWTH = {"as it is": 1, "more items": _COPIES, "denser": _COPIES, "longer": _COPIES}


class Cost(NamedTuple):
    seconds: float
    cpu: float


def _resident_bytes(process: int) -> int:
    """Of a process and all below it."""
    with suppress(OSError):
        folder = Path(f"/proc/{process}")
        lists = [each.read_text() for each in folder.glob("task/*/children")]
        own = int((folder / "statm").read_text().split()[1]) * resource.getpagesize()
        return own + sum(_resident_bytes(int(child)) for each in lists for child in each.split())
    return 0


def _cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def measure(label: str, arguments: list, scratch: Path, tree: Path = Path()) -> Cost:
    """Of ``atp backtest`` as the source in ``tree`` has it."""
    command = [sys.executable, "-P", "-m", "connector", "backtest", *arguments, "--json"]
    environment = os.environ | {"PYTHONPATH": str(tree.resolve())}
    cpu, started, peak = _cpu_seconds(), time.perf_counter(), 0
    with (scratch / "out").open("w") as out, (scratch / "errors").open("w") as errors:
        process = subprocess.Popen(command, stdout=out, stderr=errors, env=environment)
        while process.poll() is None:
            peak = max(peak, _resident_bytes(process.pid))
            time.sleep(0.1)
    if process.returncode:
        sys.exit((scratch / "errors").read_text())
    cost = Cost(time.perf_counter() - started, _cpu_seconds() - cpu)
    found = json.loads((scratch / "out").read_text())
    profits = ", ".join(f"{name} {each['profit']:,.2f}" for name, each in found["policies"].items())
    print(
        f"{label}: {found['orders']:,} orders, {cost.seconds:.1f} s, "
        f"{cost.cpu:.1f} CPU s, {peak / 1e6:.0f} MB; {profits}"
    )
    return cost


def _measure(label: str, folder: Path, scratch: Path) -> float:
    files = [folder / "orders.csv", "--supply", folder / "supply.csv", "-c", folder / "plant.toml"]
    return measure(label, [*files, "--report", scratch / "report.html"], scratch).cpu


def _write_grown(
    way: str, orders: list[OrderLine], supply: list[Receipt], settings: dict, folder: Path
) -> None:
    weeks = (max(each.time for each in orders) - min(each.time for each in orders)).days // 7 + 1
    copies = [
        (
            f"-{copy}" if way == "more items" else "",
            timedelta(weeks=weeks * copy * (way == "longer")),
        )
        for copy in range(_GROWTH[way])
    ]
    write_csv(
        folder / "orders.csv",
        ("resource", "time", "quantity", "unit_price"),
        (
            (o.resource + tag, o.time + on, o.quantity, o.unit_price)
            for tag, on in copies
            for o in orders
        ),
    )
    write_csv(
        folder / "supply.csv",
        Receipt._fields,
        ((r.resource + tag, r.date + on, r.quantity) for tag, on in copies for r in supply),
    )
    tables = {name: settings[name] for name in ("calendar", "planning") if name in settings}
    for name, keys in settings["resources"].items():
        tables |= {f"resources.{json.dumps(name + tag)}": keys for tag, _ in copies}
    lines = (
        f"[{table}]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())
        for table, keys in tables.items()
    )
    (folder / "plant.toml").write_text("".join(lines))


def main(folder: Path, grow_items: int = 0) -> None:
    """With --grow-items N, take the first N items, and grow them tenfold in three ways."""
    with TemporaryDirectory() as name:
        scratch = Path(name)
        if not grow_items:
            _measure("all", folder, scratch)
            return
        settings = tomllib.loads((folder / "plant.toml").read_text())
        kept = list(settings["resources"])[:grow_items]
        orders = [row for row in read_orders(folder / "orders.csv").rows if row.resource in kept]
        supply = [row for row in read_supply(folder / "supply.csv").rows if row.resource in kept]
        costs = []
        for way in _GROWTH:
            _write_grown(way, orders, supply, settings, scratch)
            costs.append(_measure(way, scratch, scratch))
            print(f"  {costs[-1] / costs[0]:.1f} times the CPU time")


if __name__ == "__main__":
    typer.run(main)

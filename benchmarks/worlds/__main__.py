"""The default policy against the better first-come rule, in generated worlds.

Run ``python -m benchmarks.worlds``. The constants of ``dp`` were chosen on the seeds below 200.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # each core has a process of its own

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from benchmarks.worlds.demand import generate
from benchmarks.worlds.playing import play
from benchmarks.worlds.suppliers import WORLDS

_KINDS = {"busy": 1, "one price": 1, "slow": 3}  # with how many times as many items


def _profits(world_name: str, kind: str, seed: int) -> list[float]:
    """Of the two first-come rules, the default, and for a busy item the default that is told."""
    world, item = WORLDS[world_name], generate(kind, seed)
    settings = [{"policy": "fcfs"}, {"policy": "fcfs_backorder"}, {}]
    if kind == "busy" and world.replenish_days:
        settings.append({"replenish_days": world.replenish_days})
    return [play(item, world, seed, **each).profit for each in settings]


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.worlds", description=__doc__)
    parser.add_argument("--items", type=int, default=12, help="busy ones in each world (12)")
    parser.add_argument("--seed", type=int, default=1000, help="of the first item (1000)")
    parser.add_argument("--world", choices=WORLDS, action="append", help="default: all")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="processes")
    options = parser.parse_args(arguments)
    print(
        "| World | Busy | Busy, with `replenish_days` | One price | Slow |\n|---|---|---|---|---|"
    )
    with ProcessPoolExecutor(options.jobs) as pool:
        for name in options.world or WORLDS:
            cells = []
            for kind, times in _KINDS.items():
                seeds = range(options.seed, options.seed + times * options.items)
                sums = np.sum(list(pool.map(partial(_profits, name, kind), seeds)), axis=0)
                gains = [f"{gain:+.1%}" for gain in sums[2:] / sums[:2].max() - 1]
                cells += [*gains, ""][:2] if kind == "busy" else gains
            print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()

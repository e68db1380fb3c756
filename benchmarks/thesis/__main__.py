"""Rerun the studies of Yang's thesis: ``python -m benchmarks.thesis``."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # each core has a process of its own

import argparse
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from typing import Any

from rich.console import Console
from rich.progress import track

from benchmarks.thesis import beyond, report, scenarios, study, tables

_STUDIES = ("finite", "rolling", "beyond")


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.thesis", description=__doc__)
    parser.add_argument("--only", choices=_STUDIES, action="append", help="default: all three")
    parser.add_argument("--paths", type=_positive, default=60, help="for each scenario (60)")
    parser.add_argument("--every", type=_positive, default=1, help="run every nth scenario (1)")
    parser.add_argument("--jobs", type=_positive, default=os.cpu_count(), help="processes")
    options = parser.parse_args(arguments)
    chosen, paths, console = options.only or _STUDIES, max(options.paths, 2), Console(width=110)
    started = time.perf_counter()
    with ProcessPoolExecutor(options.jobs) as pool:
        for name, all_scenarios, its_tables in (
            ("finite", scenarios.finite(), tables.FINITE),
            ("rolling", scenarios.rolling(), tables.ROLLING),
        ):
            if name in chosen:
                play = partial(study.play, tables=its_tables, path_count=paths)
                results = _map(pool, name, play, all_scenarios[:: options.every])
                report.print_study(console, its_tables, results)
        if "beyond" in chosen:
            trials = beyond.TRIALS[:: options.every]
            results = _map(pool, "beyond", partial(beyond.play, path_count=paths), trials)
            report.print_beyond(console, trials, results)
    spent = os.times()
    cpu = spent.children_user + spent.children_system
    console.print(f"{time.perf_counter() - started:.0f} s, and {cpu:.0f} CPU seconds.")


def _positive(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"must be a whole number above 0, not {text!r}")
    return int(text)


def _map(pool: Executor, name: str, play: Callable[[Any], Any], cases: Sequence[Any]) -> list[Any]:
    return list(track(pool.map(play, cases), name, len(cases), console=Console(stderr=True)))


if __name__ == "__main__":
    main()

"""Sharing the cases among processes. Results come in the cases' order, however they are shared."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import suppress
from math import ceil
from pathlib import Path
from typing import TypeVar

from connector.errors import UsageError
from connector.workbench.backtest.cases import Case

_MOST_WORKERS = 61  # Windows allows no more
_BYTES_A_WORKER = 200_000_000  # its own numpy and solver, and a busy item's answers
_CONTAINER = Path("/sys/fs/cgroup")
_ORDERS_WORTH_A_WORKER = 1000

_TaskT = TypeVar("_TaskT")
_ResultT = TypeVar("_ResultT")


def workers_for(cases: list[Case]) -> int:
    """One for each core, as far as a container's limits allow and the work is worth it."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    worth = sum(len(case.orders) for case in cases) // _ORDERS_WORTH_A_WORKER
    return max(min(_MOST_WORKERS, cores or 1, *_container_limits(), len(cases), worth), 1)


def _container_limits() -> Iterator[int]:
    """A container sees all of its host's cores. Where it has no limit, the file says "max"."""
    with suppress(OSError, ValueError):
        quota, period = (_CONTAINER / "cpu.max").read_text().split()
        yield ceil(int(quota) / int(period))
    with suppress(OSError, ValueError):
        yield int((_CONTAINER / "memory.max").read_text()) // _BYTES_A_WORKER - 1


def outcomes_of(
    attempt: Callable[[_TaskT], _ResultT], cases: list[_TaskT], workers: int
) -> Iterator[_ResultT]:
    if workers <= 1:
        yield from map(attempt, cases)
        return
    # A fork would copy the whole history, and the locks that the progress bar's thread holds.
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _end_with_parent)
    try:
        yield from pool.map(attempt, cases)
    except BrokenExecutor:
        raise UsageError(
            "a worker process was killed, perhaps for lack of memory; try a shorter history"
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def _end_with_parent() -> None:
    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends a worker with no traceback
    threading.Thread(target=watch, daemon=True).start()

"""Progress on standard error: a bar on a terminal, and a line for each tenth elsewhere."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext
from typing import TypeVar

from rich.console import Console
from rich.progress import Progress, SpinnerColumn

_StepT = TypeVar("_StepT")


def with_progress(steps: Iterable[_StepT], sizes: Sequence[int]) -> Iterator[_StepT]:
    """One step an item, weighed by its orders."""
    console, total, done = Console(stderr=True, highlight=False), sum(sizes), 0
    columns = SpinnerColumn(), *Progress.get_default_columns()
    bar = Progress(*columns, console=console, transient=True, redirect_stdout=False)
    task = bar.add_task("Backtesting", total=total)
    with bar if console.is_terminal else nullcontext():
        for number, (step, size) in enumerate(zip(steps, sizes, strict=True), 1):
            bar.advance(task, size)
            if not console.is_terminal and 10 * (done + size) // total > 10 * done // total:
                console.print(f"{(done + size) / total:4.0%}  item {number:,} of {len(sizes):,}")
            done += size
            yield step

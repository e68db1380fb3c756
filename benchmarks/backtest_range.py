"""Is the backtest's likely range honest? Count how often it holds the mean gain of many histories.

Items are decided alone, so each kind of history is a pool of items that are backtested once. A
history of several items is drawn from the pool, and its true gain is as many times the pool's mean.
The range is that over the better first-come rule, as the backtest prints it.
"""

import io
from collections.abc import Iterator, Sequence
from contextlib import redirect_stderr
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Annotated, NamedTuple

import numpy as np
import typer

from connector.files.records import OrderLine, Receipt
from connector.workbench.backtest.cases import Reorder
from connector.workbench.backtest.running import Supply, run_backtest
from connector.workbench.demo import compare, example_of
from connector.workbench.history.notes import Notes
from connector.workbench.report.findings import Findings, Item, interval_of_items
from decision_engine.catalogue import Plant

_START = datetime.fromisoformat("2026-01-05")
_DAYS, _FIRST_RECEIPT, _DAYS_BETWEEN_RECEIPTS = 182, 42, 14
_DRAWS = 1000
_PRICES, _MEAN_SIZE = (120, 96, 66), 10
_PLANT = Plant.model_validate({"defaults": {"unit_cost": 50, "holding_cost": 0.05, "late_cost": 3}})


class Kind(NamedTuple):
    orders_a_day: float
    supply: float | Decimal | Reorder  # a float is the share of expected demand that is received
    size_spread: float = 0.7  # of the logarithm


KINDS = {
    "25% short": Kind(1.2, 0.75),
    "not short": Kind(1.2, 1.0),
    "lumpy, --shortage 25%": Kind(1.2, Decimal("0.25"), 1.2),
    "slow, 40% short": Kind(0.25, 0.6),
    "--reorder 24 --lead-days 14": Kind(1.2, Reorder(24, 14)),
}


def _orders(kind: Kind, name: str, random: np.random.Generator) -> Iterator[OrderLine]:
    count = random.poisson(kind.orders_a_day * _DAYS)
    # An order on the first day and one on the last give all items the same run.
    for number, day in enumerate([0, *np.sort(random.integers(_DAYS, size=count)), _DAYS - 1]):
        size = _MEAN_SIZE * random.lognormal(-(kind.size_spread**2) / 2, kind.size_spread)
        price = random.choice(_PRICES) * random.uniform(0.95, 1.05)
        time = _START + timedelta(int(day), hours=9)
        yield OrderLine(
            f"SO-{number}", name, time, Decimal(max(round(size), 1)), Decimal(f"{price:.2f}")
        )


def _supply(kind: Kind, name: str) -> Supply:
    if not isinstance(kind.supply, float):
        return kind.supply
    units = round(kind.supply * kind.orders_a_day * _MEAN_SIZE * _DAYS_BETWEEN_RECEIPTS)
    days = range(_FIRST_RECEIPT, _DAYS, _DAYS_BETWEEN_RECEIPTS)
    return [Receipt(name, (_START + timedelta(day)).date(), Decimal(units)) for day in days]


def backtest_item(kind: Kind, seed: int) -> Findings:
    name = f"ITEM-{seed}"
    orders = list(_orders(kind, name, np.random.default_rng(seed)))
    with redirect_stderr(io.StringIO()):  # its progress
        return run_backtest(
            _PLANT, orders, _supply(kind, name), Notes(lambda _: None), "dp"
        ).findings


def _items(runs: Sequence[Findings]) -> list[list[Item]]:
    """Each run's items, against the first-come rule that is the better over all runs."""
    rivals = [run.rival for run in runs if run.rival]
    is_better = bool(rivals) and sum(run.gain(rivals[0].question.baseline) for run in runs) > 0
    return [run.items for run in (rivals if is_better else runs)]


def coverage(pool: list[list[Item]], size: int) -> str:
    """The share of ranges that hold the true gain, and in brackets their width over the ideal."""
    random, gains = np.random.default_rng(0), [float(sum(i.gain for i in run)) for run in pool]
    draws = [random.permutation(len(pool))[:size] for _ in range(_DRAWS)]
    # A draw is part of the pool, and so lies nearer to the pool's mean than to the true one.
    nearer = np.sqrt(1 - size / len(pool))
    errors, reaches = [], []
    for draw in draws if size > 1 else np.arange(len(pool))[:, None]:
        if interval := interval_of_items([item for run in draw for item in pool[run]]):
            middle = (interval.low + interval.high) / 2
            errors.append(abs(middle - size * np.mean(gains)) / nearer)
            reaches.append(interval.high - middle)
    if not errors:
        return "no range"
    ideal = 1.96 * np.std(gains, ddof=1) * size**0.5
    return f"{np.mean(np.less_equal(errors, reaches)):.0%} ({np.mean(reaches) / ideal:.2f})"


def main(
    items: Annotated[int, typer.Option(min=40, help="In each kind's pool.")] = 100,
    seeds: Annotated[int, typer.Option(min=2, help="Runs of the demo.")] = 40,
    model: str = "stock",
    first_seed: int = 1001,
    only: Annotated[str, typer.Option(help="Only the kinds with this in their name.")] = "",
) -> None:
    for name in (name for name in KINDS if only in name):
        pool = _items([backtest_item(KINDS[name], first_seed + seed) for seed in range(items)])
        cells = (f"{size} at once {coverage(pool, size)}" for size in (1, 3, 10, 30))
        print(f"{name}: {', '.join(cells)}", flush=True)
    if only in "demo":
        runs = [compare(example_of(model), first_seed + seed) for seed in range(seeds)]
        print(f"demo of {model}: {coverage(_items(runs), 1)}")


if __name__ == "__main__":
    typer.run(main)

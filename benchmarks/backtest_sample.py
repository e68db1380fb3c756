"""Generate an order history and its supply. With no options, that of ``examples/history``."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import typer

_START = datetime.fromisoformat("2026-01-05")  # a Monday
_FIRST_RECEIPT, _DAYS_BETWEEN_RECEIPTS = 42, 14
_NAMES = ("PUMP-40", "VALVE-12", "SEAL-7")
_LIST_PRICES = (120, 45, 8)
_CLASSES = {"key": (1.0, 6), "trade": (0.8, 10), "spot": (0.55, 16)}  # of list price; mean size
_CUSTOMERS_A_CLASS = 12
_SUPPLY = 0.75  # of expected demand


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])


def _orders(
    name: str, price: float, days: int, rate: float, random: np.random.Generator
) -> Iterator[tuple[object, ...]]:
    for label, (share, size) in _CLASSES.items():
        for _ in range(random.poisson(rate * days / len(_CLASSES))):
            day = 7 * int(random.integers(days // 7)) + int(random.integers(5))
            moment = _START + timedelta(day, minutes=int(random.integers(8 * 60, 17 * 60)))
            paid = price * share * random.uniform(0.95, 1.05)
            yield f"{moment:%Y-%m-%d %H:%M}", name, label, random.geometric(1 / size), f"{paid:.2f}"


def _customer(label: object, random: np.random.Generator) -> str:
    """A few in each class place most of its orders."""
    rank = min(int(random.geometric(0.25)), _CUSTOMERS_A_CLASS)
    return f"C{100 * (list(_CLASSES).index(str(label)) + 1) + rank}"


def main(
    folder: Path = Path("examples/history"),
    items: int = len(_NAMES),
    days: int = 224,
    orders_a_day: float = 1.2,
    seed: int = 1,
) -> None:
    random = np.random.default_rng(seed)
    names = _NAMES if items == len(_NAMES) else [f"ITEM-{item}" for item in range(items)]
    orders = sorted(
        order
        for item, name in enumerate(names)
        for order in _orders(name, _LIST_PRICES[item % len(_NAMES)], days, orders_a_day, random)
    )
    demand = (
        orders_a_day * _DAYS_BETWEEN_RECEIPTS * np.mean([size for _, size in _CLASSES.values()])
    )
    folder.mkdir(parents=True, exist_ok=True)
    write_csv(
        folder / "orders.csv",
        ("order", "time", "resource", "class", "quantity", "unit_price", "customer"),
        (
            (f"SO-{number}", *order, _customer(order[2], random))
            for number, order in enumerate(orders, 1)
        ),
    )
    write_csv(
        folder / "supply.csv",
        ("resource", "date", "quantity"),
        (
            (name, (_START + timedelta(day)).date(), round(_SUPPLY * demand))
            for name in names
            for day in range(_FIRST_RECEIPT, days, _DAYS_BETWEEN_RECEIPTS)
        ),
    )


if __name__ == "__main__":
    typer.run(main)

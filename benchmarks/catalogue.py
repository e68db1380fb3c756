"""A whole catalogue's backtest: its time and memory, with more items, and in another source tree.

ORDERS is a file of orders. The supply is made up, 25% short. Linux only.
"""

from pathlib import Path
from tempfile import TemporaryDirectory

import typer

from benchmarks.backtest import Cost, measure
from benchmarks.backtest_sample import write_csv
from connector.files.orders import read_orders

_SHORT = ("--shortage", "25%")


def _write_copies(orders: Path, copies: int, path: Path) -> None:
    rows = read_orders(orders).rows
    write_csv(
        path,
        ("order", "resource", "time", "quantity", "unit_price", "customer"),
        (
            (f"{o.order}-{n}", f"{o.resource}-{n}", o.time, o.quantity, o.unit_price, o.customer)
            for o in rows
            for n in range(copies)
        ),
    )


def _print_ratio(cost: Cost, base: Cost, what: str) -> None:
    print(
        f"  {cost.seconds / base.seconds:.2f} times {what} time, {cost.cpu / base.cpu:.2f} in CPU"
    )


def main(orders: Path, against: Path | None = None, copies: int = 10) -> None:
    """--against names another source tree. --copies 0 leaves out the larger catalogue."""
    with TemporaryDirectory() as name:
        scratch = Path(name)
        ours = measure("as it is", [orders, *_SHORT], scratch)
        if against:
            _print_ratio(ours, measure(str(against), [orders, *_SHORT], scratch, against), "its")
        if copies:
            _write_copies(orders, copies, more := scratch / "orders.csv")
            grown = measure(f"{copies} times the items", [more, *_SHORT], scratch)
            _print_ratio(grown, ours, "the")


if __name__ == "__main__":
    typer.run(main)

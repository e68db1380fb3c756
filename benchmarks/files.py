"""Time and memory to read an order file in each format: ``python -m benchmarks.files [ROWS]``."""

import csv
import json
import random
import resource
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime, timedelta
from multiprocessing import get_context
from pathlib import Path

from connector.files.orders import read_orders

HEADER = ("InvoiceNo", "StockCode", "Description", "Quantity", "InvoiceDate", "UnitPrice")


def rows(count: int) -> Iterator[tuple[str, str, str, int, datetime, float]]:
    """No time repeats, which is the costly case."""
    chance, moment = random.Random(1), datetime.fromisoformat("2025-01-01")
    for number in range(count):
        moment += timedelta(seconds=chance.randint(1, 200))
        item, price = f"{chance.randrange(5000):06}", chance.randint(50, 9000) / 100
        yield f"SO{number // 3}", item, "A description", chance.randint(1, 500), moment, price


def write_csv(path: Path, count: int) -> None:
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([HEADER, *rows(count)])


def write_german_csv(path: Path, count: int) -> None:
    spelt = (
        (*start, f"{moment:%d.%m.%Y %H:%M:%S}", f"{price} €".replace(".", ","))
        for *start, moment, price in rows(count)
    )
    with path.open("w", encoding="cp1252", newline="") as file:
        csv.writer(file, delimiter=";").writerows([HEADER, *spelt])


def write_json_lines(path: Path, count: int) -> None:
    with path.open("w") as file:
        for row in rows(count):
            print(json.dumps(dict(zip(HEADER, row, strict=True)), default=str), file=file)


def write_xlsx(path: Path, count: int) -> None:
    from openpyxl import Workbook  # noqa: PLC0415 - kept out of the measured process

    book = Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in (HEADER, *rows(count)):
        sheet.append(row)
    book.save(path)


def measure(path: Path) -> str:
    started = time.process_time()
    count = len(read_orders(path).rows)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    return f"{count:,} rows, {time.process_time() - started:.1f} CPU seconds, {peak} MiB"


def main() -> None:
    count = int(sys.argv[1]) if sys.argv[1:] else 260_000
    # A process for each step, so that no peak carries over.
    pool = ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1)
    with pool, tempfile.TemporaryDirectory() as folder:
        for write in (write_csv, write_german_csv, write_json_lines, write_xlsx):
            path = Path(folder, write.__name__.removeprefix("write_"))
            pool.submit(write, path, count).result()
            print(f"{path.name}: {pool.submit(measure, path).result()}")


if __name__ == "__main__":
    main()

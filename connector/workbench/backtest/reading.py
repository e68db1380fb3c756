"""The orders to backtest, from an export or a recording."""

from pathlib import Path
from typing import NamedTuple

from connector.errors import UsageError
from connector.files.options import ReadOptions
from connector.files.orders import read_orders
from connector.files.records import OrderReading, Receipt
from connector.offline.recording import is_recording
from connector.workbench.backtest.recorded_orders import read_recording
from connector.workbench.backtest.recorded_past import Past
from decision_engine.catalogue import Plant


class Source(NamedTuple):
    """Only a recording shows the supply, and changes the plant."""

    reading: OrderReading
    receipts: list[Receipt]
    plant: Plant
    pasts: dict[str, Past]


def read_history(path: Path, plant: Plant, options: ReadOptions) -> Source:
    if not is_recording(path):
        return Source(read_orders(path, options), [], plant, {})
    reading, receipts, plant, pasts = read_recording(path, plant)
    if not reading.rows:
        raise UsageError("there are no orders to backtest")
    return Source(
        OrderReading(reading.rows, reading.left_out, reading.notes), receipts, plant, pasts
    )

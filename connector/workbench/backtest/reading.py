"""The orders to backtest, from an export or a recording."""

from pathlib import Path

from connector.errors import UsageError
from connector.files.options import ReadOptions
from connector.files.orders import read_orders
from connector.files.records import OrderReading, Receipt
from connector.offline.recording import is_recording
from connector.workbench.backtest.recorded_orders import read_recording
from decision_engine.catalogue import Plant


def read_history(
    path: Path, plant: Plant, options: ReadOptions
) -> tuple[OrderReading, list[Receipt]]:
    """With the supply that a recording shows."""
    if not is_recording(path):
        return read_orders(path, options), []
    reading, receipts = read_recording(path, plant)
    if not reading.rows:
        raise UsageError("there are no orders to backtest")
    return OrderReading(reading.rows, reading.left_out, reading.notes), receipts

"""The files that ``atp plan`` can start from, as the bodies of events."""

import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from connector.files.options import ReadOptions
from connector.files.supply import read_supply
from connector.logs import get_logger
from connector.offline.replay import stamped
from connector.wire import codec
from connector.wire.text import read_lines
from decision_engine.catalogue import Plant
from decision_engine.schema.calendar import Day, iso


def event_bodies(plant: Plant, path: Path, day: Day | None) -> Iterator[bytes]:
    return stamped(read_lines(path), _stamp(plant, day))


def supply_bodies(
    plant: Plant, path: Path, options: ReadOptions, day: Day | None
) -> Iterator[bytes]:
    reading = read_supply(path, options)
    for note in reading.notes:
        get_logger().info(note, file=str(path))
    for cause, rows in reading.left_out.items():
        get_logger().warning("left rows out", file=str(path), cause=cause, rows=rows)
    supplies: dict[str, list[dict[str, Any]]] = defaultdict(list)
    for receipt in reading.rows:
        supplies[receipt.resource].append({"date": receipt.date, "quantity": receipt.quantity})
    common = {"type": "atp.updated", "time": _stamp(plant, day)}
    for resource, supply in supplies.items():
        yield codec.encode({"id": resource, **common, "resource": resource, "supply": supply})


def _stamp(plant: Plant, day: Day | None) -> str:
    return f"{iso(day or plant.calendar.day_at(time.time()))}T00:00:00"

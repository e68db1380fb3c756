"""A million events through one connector, on a clock that runs fast enough for retention to act."""

import json
import random
from datetime import datetime, timedelta

from benchmarks.speed import workload
from benchmarks.speed.bench import bench, megabytes

_DAYS = 100
_EVENTS_A_DAY = 10_000
_RESOURCES = workload.names(100)
_SETTINGS = """
[calendar]
clock = "events"

[retention]
journal_days = 7
closed_order_days = 7
stream_hours = 0
"""


def _day(number, chance):
    start = datetime.fromisoformat("2027-01-04") + timedelta(number)
    supply = [
        {"date": (start + timedelta(ahead)).date().isoformat(), "quantity": 900} for ahead in (0, 7)
    ]
    events = [{"type": "atp.updated", "resource": name, "supply": supply} for name in _RESOURCES]
    while len(events) < _EVENTS_A_DAY:
        order = {"resource": chance.choice(_RESOURCES), "order": f"SO-{number}-{len(events)}"}
        terms = {
            "class": chance.choice(["key", "trade", "spot"]),
            "quantity": chance.randint(1, 24),
        }
        events += [{"type": "order.arrived", **order, **terms}, {"type": "order.shipped", **order}]
    for index, event in enumerate(events):
        time = (start + timedelta(seconds=index)).isoformat()
        yield json.dumps({"id": f"{number}-{index}", "time": time, **event}).encode()


def main():
    chance = random.Random(1)
    with bench("redis") as site:
        site.sidecar.configure(_SETTINGS + workload.PLANT)
        connector, planner = site.sidecar.start_both()
        for number in range(1, _DAYS + 1):
            site.send(_day(number, chance))
            site.await_answers(_EVENTS_A_DAY - len(_RESOURCES))
            site.drop_answers()
            if number % 10 == 0:
                disk = (
                    sum(each.stat().st_size for each in site.sidecar.folder.glob("atp.db*")) / 1e6
                )
                print(
                    f"{number * _EVENTS_A_DAY:,} events: connector {megabytes(connector):.0f} MB,"
                    f" planner {megabytes(planner):.0f} MB, store {disk:.0f} MB",
                    flush=True,
                )

"""What HTTP adds to a quote, and what many items add to a question. Rounds are interleaved.

python -m benchmarks.http.speed [--bus sqlite|redis|rabbitmq]
"""

import argparse
import asyncio
import json
import re
import tempfile
import time
from collections import defaultdict
from contextlib import closing
from itertools import count
from pathlib import Path
from statistics import median, quantiles

from connector.live.application.submission import submit
from connector.live.bus import Queues, open_bus
from connector.settings import load_settings
from tests.support import servers
from tests.support.api import Api, port_of
from tests.support.processes import Sidecar, live, wait_until

ROUNDS, CLIENTS, ITEMS = 8, 32, [f"I{number}" for number in range(100)]
QUOTE = {"resource": "PUMP-40", "class": "key", "quantity": 10}
_LENGTH = re.compile(rb"content-length: (\d+)")
_numbers = count()


def request(path, body=None):
    text = json.dumps(body) if body else ""
    return (
        f"{'POST' if body else 'GET'} {path} HTTP/1.1\r\nHost: localhost\r\n"
        f"Content-Type: application/json\r\nContent-Length: {len(text)}\r\n\r\n{text}"
    ).encode()


async def _client(port, message, times):
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    seconds = []
    for _ in range(times):
        started = time.perf_counter()
        writer.write(message)
        head = await reader.readuntil(b"\r\n\r\n")
        body = await reader.readexactly(int(_LENGTH.search(head)[1]))
        seconds.append(time.perf_counter() - started)
        assert head.startswith(b"HTTP/1.1 200"), body
    writer.close()
    return seconds


def latencies(port, message, times):
    return asyncio.run(_client(port, message, times))


def rate(port, message, times):
    async def together():
        await asyncio.gather(*(_client(port, message, times) for _ in range(CLIENTS)))

    started = time.perf_counter()
    asyncio.run(together())
    return CLIENTS * times / (time.perf_counter() - started)


def round_trips(settings, times):
    """The same quote, straight over the bus."""
    seconds, queues = [], Queues(settings.bus)
    with closing(open_bus(settings.bus)) as bus:
        bus.watch()
        for _ in range(times):
            name = f"bus-{next(_numbers)}"
            body = json.dumps(live(name, "quote.requested", **QUOTE)).encode()
            started = time.perf_counter()
            submit(bus, queues, [body])
            while not any(f'"{name}"'.encode() in each.body for each in bus.receive(1)):
                pass
            seconds.append(time.perf_counter() - started)
    return seconds


def measure(sidecar):
    plant = (servers.ROOT / "examples" / "plant.toml").read_text().replace("[bus]", "")
    sidecar.configure(f'{plant}[defaults]\npolicy = "fcfs"\n')
    _, planner = sidecar.start_both()
    api = Api(port := port_of(sidecar.launch("api", "--port", 0)))
    api.stock("PUMP-40", 100)
    wait_until(lambda: api.ok("quotes", QUOTE)["plan"])
    planner.stop()
    bare, quote = request("/healthz"), request("/v1/quotes", QUOTE)
    one, all_items = (
        request("/v1/availability?" + "&".join(f"resource={name}" for name in names))
        for names in (ITEMS[:1], ITEMS)
    )
    supply = {"type": "atp.updated", "supply": [{"date": "2020-01-01", "quantity": 9}]}
    found = defaultdict(list)
    for _ in range(ROUNDS):
        found["bare"] += latencies(port, bare, 200)
        found["bus"] += round_trips(load_settings(sidecar.config), 200)
        found["quote"] += latencies(port, quote, 200)
        found["bare rate"].append(rate(port, bare, 60))
        found["quote rate"].append(rate(port, quote, 30))
        for name, message in (("one", one), ("all", all_items)):
            api.ok("events", [supply | {"resource": item} for item in ITEMS])
            api.free("PUMP-40")  # so that opening the store is not counted
            first, *rest = latencies(port, message, 40)
            found[f"{name} changed"].append(first)
            found[name] += rest
    return found


def report(found):
    bare, bus, quote = (1000 * quantiles(found[key], n=100)[-1] for key in ("bare", "bus", "quote"))
    print(f"p99: bare route {bare:.2f} ms, bus {bus:.2f} ms, quote {quote:.2f} ms")
    print(f"  a quote takes {quote / (bare + bus):.2f} times the other two (target: at most 3)")
    bare, quote = median(found["bare rate"]), median(found["quote rate"])
    print(f"{CLIENTS} clients: bare route {bare:.0f} a second, quotes {quote:.0f} a second")
    print(f"  quotes reach {quote / bare:.2f} of the bare rate (target: at least 0.25)")
    for suffix, case in (("", "unchanged since last asked"), (" changed", "each just changed")):
        one, many = (1000 * median(found[key + suffix]) for key in ("one", "all"))
        print(f"Availability, {case}: one item {one:.2f} ms, {len(ITEMS)} items {many:.2f} ms")
        print(f"  {many / one:.1f} times as long (target: at most 10)")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bus", choices=servers.BUSES, default="sqlite")
    kind, prefix = parser.parse_args().bus, servers.unique_prefix()
    try:
        with (
            tempfile.TemporaryDirectory() as folder,
            Sidecar(Path(folder), servers.bus_url(kind, folder), prefix) as running,
        ):
            report(measure(running))
    finally:
        servers.clean_up(prefix)

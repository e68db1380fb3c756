"""make tryton-demo: a small company in a real Tryton, with the sidecar deciding its sales."""

import signal
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import psycopg
import pytest

from benchmarks.tryton import install
from benchmarks.tryton.office import day
from benchmarks.tryton.server import drop
from benchmarks.tryton.site import Site
from tests.support import servers

PLANT = """
[defaults]
repromise = "auto"

[resources."PUMP-40@WH"]
holding_cost = 0.1
late_cost = 5

[resources."PUMP-40@WH".classes.key]
unit_price = 120
orders_per_period = 0.26
size = { law = "negative_binomial", mean = 12, sd = 16, min = 1 }

[resources."PUMP-40@WH".classes.spot]
unit_price = 60
orders_per_period = 0.5
size = { law = "negative_binomial", mean = 12, sd = 8, min = 1 }

[customers]
KEY = { class = "key" }
SPOT = { class = "spot" }
"""


def _show(clerk, sale, expected):
    """Prints the sale as Tryton has it, and says whether its shipments are as expected."""
    header = clerk.read("sale.sale", sale, "number state party.name")
    [line], planned = clerk.lines(sale), clerk.planned(sale)
    shipments = ", ".join(f"{size:g} on {day(offset)}" for offset, size in planned.items())
    print(f"  Sale {header['number']} to {header['party.']['name']}, {header['state']}")
    print(f"  Promise: {line['atp_outcome']}. {line['atp_reason']}")
    print(f"  Shipments: {shipments or 'none'}")
    return planned == expected and (line["atp_outcome"] == "rejected") == (not expected)


def play(site):
    """Returns what did not happen as it should."""
    clerk, held = site.clerk, {}
    pump = site.admin.product("PUMP-40", atp_enabled=True)
    valve = site.admin.product("VALVE-7", cost=10, atp_enabled=True)
    clerk.count(pump, 60)
    receipt = clerk.buy(valve, 25, 3)
    site.sidecar.launch("planner")
    site.start_relay()
    site.wait_for(lambda: site.serving.logs("plan.published"), 300)

    def sell(*line, **header):
        sale = clerk.sell(line, **header)
        site.settle()
        return sale

    print("\n60 pumps are in stock. A spot buyer orders 40 at 60.")
    held["the spot buyer was turned down"] = _show(clerk, sell(pump, 40, 60, customer="SPOT"), {})
    print("\nThe key customer orders 40 at 120. First come, first served, only 20 would be left.")
    held["the key customer was served"] = _show(clerk, sell(pump, 40, 120), {0: 40})
    print(f"\nThey also order 25 valves, which a purchase brings on {day(3)}.")
    sale = sell(valve, 25, 30, shipping_date=day(3))
    was_promised = _show(clerk, sale, {3: 25})
    print(f"\nThe supplier puts that off to {day(10)}.")
    clerk.delay(receipt, 10)
    with suppress(TimeoutError):
        site.wait_for(lambda: clerk.planned(sale) == {10: 25})
    held["the delayed purchase moved the shipment"] = _show(clerk, sale, {10: 25}) and was_promised
    return [claim for claim, is_true in held.items() if not is_true]


def _broker():
    try:
        return servers.url_of("rabbitmq")
    except pytest.skip.Exception:
        return servers.url_of("redis")


def main():
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # so that it cleans up
    try:
        bus_url, before = _broker(), install.existing_templates()
    except pytest.skip.Exception as lack:
        sys.exit(f"The demo {lack}")
    except psycopg.OperationalError as error:
        sys.exit(f"Set TEST_POSTGRES_URL to an account that may create databases: {error}")
    try:
        template = install.prepare().company
        with (
            tempfile.TemporaryDirectory() as folder,
            Site(Path(folder), template, bus_url, PLANT) as site,
        ):
            failed = play(site)
    finally:
        for name in {*install.template_names()} - before:
            drop(name)
    if failed:
        sys.exit(f"\nTryton's records do not show that {', nor that '.join(failed)}.")
    print("\nThe spot buyer was turned down, the key customer served, and the shipment moved.")


if __name__ == "__main__":
    main()

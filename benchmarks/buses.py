"""The three buses side by side, in turns: python -m benchmarks.buses. It needs Linux."""

import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path
from statistics import median, quantiles

from benchmarks.speed import workload
from connector.live.application.submission import submit
from connector.live.bus import Queues, open_bus
from connector.settings import load_settings
from tests.support import servers
from tests.support.processes import Sidecar

ROUNDS = 3
SINGLE_ORDERS = 200
BULK_ORDERS = 5000
IDLE_SECONDS = 10
RESOURCES = workload.names(10)


class Site:
    def __init__(self, stack, kind):
        folder, prefix = (
            Path(stack.enter_context(tempfile.TemporaryDirectory())),
            servers.unique_prefix(),
        )
        stack.callback(servers.clean_up, prefix)
        sidecar = stack.enter_context(Sidecar(folder, servers.bus_url(kind, folder), prefix))
        self.worker = sidecar.configure(workload.PLANT).start("serve")
        self.settings = load_settings(sidecar.config).bus
        self.round_trips, self.rates = [], []

    def answer(self, bus, bodies):
        """The seconds until each has its decision."""
        started, due = time.perf_counter(), len(bodies)
        submit(bus, Queues(self.settings), bodies)
        while due:
            due -= sum(b'"order.decided"' in each.body for each in bus.receive(1))
        return time.perf_counter() - started

    def take_turn(self):
        with closing(open_bus(self.settings)) as bus:
            supply = [workload.supply(name, workload.AMPLE) for name in RESOURCES]
            submit(bus, Queues(self.settings), supply)
            bus.watch()
            bulk = list(workload.orders(RESOURCES, BULK_ORDERS))
            self.rates.append(BULK_ORDERS / self.answer(bus, bulk))
            for body in workload.orders(RESOURCES, SINGLE_ORDERS):
                self.round_trips.append(1000 * self.answer(bus, [body]))
                time.sleep(0.005)

    def processor_seconds(self):
        return int(Path(f"/proc/{self.worker.process.pid}/schedstat").read_text().split()[0]) / 1e9


def main():
    with ExitStack() as stack:
        sites = {kind: Site(stack, kind) for kind in servers.BUSES}
        for _ in range(ROUNDS):
            for site in sites.values():
                site.take_turn()
        before = {kind: site.processor_seconds() for kind, site in sites.items()}
        time.sleep(IDLE_SECONDS)
        for kind, site in sites.items():
            idle = (site.processor_seconds() - before[kind]) / IDLE_SECONDS
            p99 = quantiles(site.round_trips, n=100)[98]
            print(
                f"{kind}: {median(site.rates):,.0f} decisions a second; round trip "
                f"{median(site.round_trips):.1f} ms, p99 {p99:.1f}; "
                f"an idle worker takes {idle:.1%} of a core"
            )


if __name__ == "__main__":
    main()

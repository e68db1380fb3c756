"""Speed runs: python -m benchmarks.speed [NAME ...]. They need Linux and both brokers."""

import sys

from benchmarks.speed import latency, scale, soak, solving, throughput

RUNS = {
    "throughput": throughput.main,
    "latency": latency.main,
    "solving": solving.main,
    "resources": scale.resources,
    "open-orders": scale.open_orders,
    "planning": scale.planning,
    "soak": soak.main,
}

if not set(sys.argv[1:]) <= RUNS.keys():
    sys.exit(f"{__doc__}\nNames: {', '.join(RUNS)}")
for name in sys.argv[1:] or RUNS:
    RUNS[name]()

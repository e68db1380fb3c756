"""Speed runs: python -m benchmarks.speed [--quick | NAME ...]. They need Linux and the servers."""

import sys

from benchmarks.speed import baskets, latency, replanning, scale, soak, solving, throughput

RUNS = {
    "throughput": throughput.main,
    "postgres": throughput.postgres,
    "baskets": baskets.main,
    "latency": latency.main,
    "replanning": replanning.main,
    "solving": solving.main,
    "resources": scale.resources,
    "open-orders": scale.open_orders,
    "planning": scale.planning,
    "soak": soak.main,
}

if sys.argv[1:] == ["--quick"]:  # the default store only, and queues of half the length
    throughput.main(["sqlite"], share=0.5)
    replanning.main(["sqlite"])
    scale.resources(["sqlite"], share=0.5)
elif set(sys.argv[1:]) <= RUNS.keys():
    for name in sys.argv[1:] or RUNS:
        RUNS[name]()
else:
    sys.exit(f"{__doc__}\nNames: {', '.join(RUNS)}")

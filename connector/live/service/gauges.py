"""What a connector measures between batches."""

from collections.abc import Iterator

from connector.live.bus import Bus, Queues
from connector.live.service.metrics import ConnectorMetrics
from connector.live.store import Store
from connector.settings import Settings

MEASURE_SECONDS = 5


def measure(
    settings: Settings, bus: Bus, store: Store, metrics: ConnectorMetrics
) -> Iterator[None]:
    """Every shard's queues, since a shard that no worker serves has nobody else to report it."""
    queues = Queues(settings.bus)
    for queue in (*queues.inputs, queues.answers, queues.refused, queues.jobs):
        waiting = bus.backlog(queue)
        metrics.backlog.labels(queue).set(waiting)
        if queue == queues.jobs and not waiting:
            # Only the planner that took such a job knows whether there is a forecast to plan
            # from. From here on, it times the wait.
            metrics.plan_waits.end_first_plans()
        yield
    yield from metrics.plan_waits.review(settings, store)

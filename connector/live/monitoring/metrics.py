"""What the services count."""

import collections
from collections.abc import Iterator, Sequence
from hashlib import blake2b

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram

from connector.live.batch import Batch
from connector.live.bus import Bus, Delivery, Queues
from connector.live.monitoring.plan_waits import PlanWaits
from connector.live.store import Store
from connector.settings import Settings
from decision_engine.catalogue import Plant
from decision_engine.ledger.state import Position

_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10)
_IDENTITY = ("prefix", "settings")


class ConnectorMetrics:
    def __init__(self, registry: CollectorRegistry) -> None:
        def counter(name: str, meaning: str, *labels: str) -> Counter:
            return Counter(name, meaning, labels, registry=registry)

        def gauge(name: str, meaning: str, *labels: str) -> Gauge:
            return Gauge(name, meaning, labels, registry=registry)

        self._answers = counter("atp_answers", "Answers, less repeats", "type")
        self._decisions = counter("atp_decisions", "Orders decided", "outcome", "policy")
        self._events = counter("atp_events", "Messages taken from the bus")
        self._taken = counter("atp_taken", "Messages taken from each queue", "queue")
        self.set_aside = counter(
            "atp_set_aside", "Messages refused for killing or hanging a worker"
        )
        self._conflicts = counter("atp_conflicts", "Commits lost to another worker")
        self._latency = Histogram(
            "atp_batch_seconds",
            "From taking a batch to handing its answers to the broker",
            buckets=_SECONDS,
            registry=registry,
        )
        self.backlog = gauge("atp_backlog", "Messages not yet read", "queue")
        self.store_in_doubt = gauge(
            "atp_store_in_doubt", "1 while the store is empty, older or another's"
        )
        self._listening = gauge("atp_listening", "1 for a shard of this worker's", "queue")
        self._info = gauge("atp_connector_info", "A digest of the settings", *_IDENTITY)
        self._in_doubt: set[str] = set()
        gauge(
            "atp_supply_in_doubt", "Resources that confirm nothing until a supply update comes"
        ).set_function(lambda: len(self._in_doubt))
        self.plan_waits = PlanWaits()
        gauge(
            "atp_plan_wait_seconds", "The longest that a resource has waited for a plan"
        ).set_function(self.plan_waits.longest)
        for kind in ("event.refused", "promise.at_risk"):
            self._answers.labels(kind)  # a rate needs a zero to start from

    def describe(self, settings: Settings, inputs: Sequence[str]) -> None:
        self._info.labels(*_identity(settings)).set(1)
        for queue in Queues(settings.bus).events:
            self._listening.labels(queue).set(queue in inputs)

    def note_doubt(self, resource: str, position: Position) -> None:
        if position.doubt:
            self._in_doubt.add(resource)
        else:
            self._in_doubt.discard(resource)

    def count_taken(self, deliveries: Sequence[Delivery]) -> None:
        for queue, number in collections.Counter(each.queue for each in deliveries).items():
            self._taken.labels(queue).inc(number)

    def count(self, batch: Batch, seconds: float) -> None:
        tally = collections.Counter(
            (answer["type"], answer.get("outcome"), answer.get("policy"))
            for handled in batch.handled
            for answer in handled.answers
        )
        for (kind, outcome, policy), number in tally.items():
            self._answers.labels(kind).inc(number)
            if kind == "order.decided":
                self._decisions.labels(outcome, policy).inc(number)
        self._events.inc(len(batch.handled))
        if batch.conflicts:
            self._conflicts.inc(batch.conflicts)
        self._latency.observe(seconds)


class PlannerMetrics:
    def __init__(self, registry: CollectorRegistry) -> None:
        self.solves = Counter("atp_solves", "Solves by result", ["result"], registry=registry)
        self.seconds = Histogram("atp_solve_seconds", "Time to solve", registry=registry)
        self.solves.labels("failed")  # a rate needs a zero to start from
        self._info = Gauge(
            "atp_planner_info", "A digest of the settings", _IDENTITY, registry=registry
        )
        self.plan_waits = PlanWaits()
        Gauge(
            "atp_solve_wait_seconds",
            "The longest that a job which this planner took has gone without a plan",
            registry=registry,
        ).set_function(self.plan_waits.longest)

    def describe(self, settings: Settings) -> None:
        self._info.labels(*_identity(settings)).set(1)


def _identity(settings: Settings) -> tuple[str, str]:
    """The prefix, and a digest of what all its services must agree on.

    URLs stay out: they hold passwords, and one server can go by many.
    """
    plans = {
        name: settings.plant.fingerprint_with_customers(name)
        for name in sorted(settings.plant.resources | settings.plant.products)
    }
    others = settings.plant.fingerprint_with_customers("") if settings.plant.defaults else None
    shared = repr((settings.bus.shards, plans, others))
    return settings.bus.prefix, blake2b(shared.encode(), digest_size=8).hexdigest()


MEASURE_SECONDS = 5


def measure(
    settings: Settings, plant: Plant, bus: Bus, store: Store, metrics: ConnectorMetrics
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
    yield from metrics.plan_waits.review(plant, store)

"""What the services count."""

import collections
import time

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram

from connector.live.service.processor import Batch

_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10)


class ConnectorMetrics:
    def __init__(self, registry: CollectorRegistry) -> None:
        def counter(name: str, meaning: str, *labels: str) -> Counter:
            return Counter(name, meaning, labels, registry=registry)

        self._answers = counter("atp_answers", "Answers, less repeats", "type")
        self._decisions = counter("atp_decisions", "Orders decided", "outcome", "policy")
        self._events = counter("atp_events", "Messages taken from the bus")
        self._conflicts = counter("atp_conflicts", "Commits lost to another worker")
        self._latency = Histogram(
            "atp_batch_seconds",
            "From taking a batch to handing its answers to the broker",
            buckets=_SECONDS,
            registry=registry,
        )
        self.backlog = Gauge("atp_backlog", "Messages not yet read", ["queue"], registry=registry)
        self._stale_since: dict[str, float] = {}
        Gauge(
            "atp_plan_wait_seconds",
            "The longest that an outdated plan has waited for its successor",
            registry=registry,
        ).set_function(self._longest_wait)
        for kind in ("event.refused", "promise.at_risk"):
            self._answers.labels(kind)  # a rate needs a zero to start from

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

    def plan_outdated(self, resource: str) -> None:
        self._stale_since.setdefault(resource, time.monotonic())

    def plan_adopted(self, resource: str) -> None:
        self._stale_since.pop(resource, None)

    def _longest_wait(self) -> float:
        now = time.monotonic()
        return now - min(self._stale_since.copy().values(), default=now)


class PlannerMetrics:
    def __init__(self, registry: CollectorRegistry) -> None:
        self.solves = Counter("atp_solves", "Solves by result", ["result"], registry=registry)
        self.seconds = Histogram("atp_solve_seconds", "Time to solve", registry=registry)
        self.solves.labels("failed")  # a rate needs a zero to start from

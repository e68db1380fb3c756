"""A bridge's log lines and metrics."""

from collections.abc import Iterable

from prometheus_client import CollectorRegistry, Counter, Gauge

from connector.erp.base import Note
from connector.logs import get_logger

_WARNINGS = {
    "drift": "the ledgers differed, and the ERP's figures have replaced the sidecar's",
    "gap": "an answer never came, so the open orders are told afresh",
    "store_lost": "the sidecar has lost its store, so the open orders are told afresh",
    "doubt": "the sidecar doubts its supply, so that is told afresh",
    "sent_again": "events had no answer, and are sent again",
    "refused": "the sidecar refused an event",
    "not_processed": "a promise is booked, but its sale could not be processed",
    "unreadable": "passed over a message that is no answer",
}
_ROUTINE = ("booked", "processed", "compared")


class Reporting:
    def __init__(self, registry: CollectorRegistry) -> None:
        self._log = get_logger()
        self._sent = Counter("atp_bridge_events", "Events put on the bus", registry=registry)
        self._notes = Counter(
            "atp_bridge_notes", "What the bridge did or found", ["kind"], registry=registry
        )
        self._drift = Counter(
            "atp_bridge_drift_units", "Units by which the ledgers differed", registry=registry
        )
        self._waiting = Gauge(
            "atp_bridge_wait_seconds", "Age of the oldest unanswered event", registry=registry
        )
        for kind in (*_ROUTINE, *_WARNINGS):
            self._notes.labels(kind)  # a rate needs a zero to start from

    def count_sent(self, events: int) -> None:
        self._sent.inc(events)

    def report(self, notes: Iterable[Note]) -> None:
        for note in notes:
            kind, details = note["kind"], {key: note[key] for key in note if key != "kind"}
            if kind == "outbox":
                self._waiting.set(float(note["oldest_seconds"]))
                continue
            self._notes.labels(kind).inc()
            if kind == "drift":
                self._drift.inc(float(note["units"]))
            if kind in _WARNINGS:
                self._log.warning(_WARNINGS[kind], kind=kind, **details)
            elif kind == "compared":
                self._log.debug(kind, **details)
            else:
                self._log.info(kind, **details)

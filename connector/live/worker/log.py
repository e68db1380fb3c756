"""The log lines of a batch: one for each decision, refusal, plan and warning."""

from collections.abc import Iterable

from structlog.typing import FilteringBoundLogger

from connector.live.batch import Handled
from connector.logs import one_write
from connector.wire.refusals import REFUSED

_DETAILS = (
    "order",
    "basket",
    "outcome",
    "quantity",
    "short",
    "plan",
    "policy",
    "seq",
    "date",
    "reason",
)


@one_write()
def log_batch(log: FilteringBoundLogger, batch: Iterable[Handled], seconds: float) -> None:
    latency = round(seconds * 1000, 3)
    for handled in batch:
        event = handled.incoming.event
        if event and handled.is_repeat:
            log.info("event.repeated", event_id=event.id, resource=event.resource)
        for warning in handled.warnings if event else ():
            log.warning(warning, event_id=event and event.id, resource=event and event.resource)
        for answer in handled.answers:
            kind = answer["type"]
            if "outcome" in answer and "policy" in answer:
                log.info(
                    kind,
                    event_id=answer["in_reply_to"],
                    order=answer.get("order"),
                    resource=answer["resource"],
                    outcome=answer["outcome"],
                    confirmed=answer["confirmed"],
                    policy=answer["policy"],
                    plan=answer["plan"],
                    latency_ms=latency,
                )
                continue
            write = log.warning if kind in (REFUSED, "promise.at_risk") else log.info
            details = {key: answer[key] for key in _DETAILS if key in answer}
            event_id = event.id if event else answer.get("in_reply_to")
            write(kind, event_id=event_id, resource=answer["resource"], **details)

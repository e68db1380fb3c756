"""A planner job. It names a resource only: the planner reads the rest from the store."""

from connector.live.bus import Outgoing, Queues
from connector.wire import codec
from decision_engine.vocabulary.errors import RefusalError

_TYPE = "plan.requested"


def job_for(queues: Queues, resource: str) -> Outgoing:
    return Outgoing(queues.jobs, _TYPE, codec.encode({"type": _TYPE, "resource": resource}))


def resource_of(job: bytes) -> str | None:
    try:
        resource = codec.read_fields(job).get("resource")
    except RefusalError:
        return None
    return resource if isinstance(resource, str) else None

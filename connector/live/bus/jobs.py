"""A planner job. It names a resource and a reason: the planner reads the rest from the store."""

from connector.live.bus import Outgoing, Queues
from connector.wire import codec

# The reasons that a whole catalogue has at once. Its plans in force serve meanwhile.
ROUTINE = ("frozen interval ended", "settings changed")

_TYPE = "plan.requested"


def job_for(queues: Queues, resource: str, why: str) -> Outgoing:
    fields = {"type": _TYPE, "resource": resource, "why": why}
    return Outgoing(queues.jobs, _TYPE, codec.encode(fields))


def read_job(job: bytes) -> tuple[str | None, bool]:
    """Its resource, and whether it is routine."""
    fields = codec.fields_if_any(job)
    resource = fields.get("resource")
    return resource if isinstance(resource, str) else None, fields.get("why") in ROUTINE

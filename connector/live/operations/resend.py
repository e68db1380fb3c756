"""``atp resend``: putting refused events back, once their cause is mended."""

from collections.abc import Collection
from typing import NamedTuple

from connector.live.application.submission import read_answer, submit
from connector.live.bus import Bus, Queues
from connector.wire.refusals import original_body


class Resent(NamedTuple):
    done: int
    unusable: int  # no body was kept
    not_found: set[str]


def resend(bus: Bus, queues: Queues, ids: Collection[str], *, discard: bool) -> Resent:
    """With no ids, all of them. Each leaves the refused queue only after it is back on the bus."""
    done, unusable, not_found = 0, 0, set(ids)
    for delivery in bus.browse(queues.refused):
        refused = read_answer(delivery.body)
        names = {str(refused.get("id")), str(refused.get("in_reply_to"))}
        if ids and names.isdisjoint(ids):
            continue
        not_found -= names
        if not discard:
            body = original_body(refused)
            if body is None:
                unusable += 1
                continue
            submit(bus, queues, [body])
        bus.remove(delivery)
        done += 1
    return Resent(done, unusable, not_found)

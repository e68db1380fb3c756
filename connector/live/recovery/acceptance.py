"""What ``atp store accept`` leaves in a store, for the resources that it does not know yet."""

from hashlib import blake2b
from typing import NamedTuple

import msgspec

from connector.live.store import Store
from connector.wire import codec

_NOTE = "accepted"


class Acceptance(NamedTuple):
    seq: int
    time: str

    def event(self, resource: str) -> bytes:
        mark = blake2b(resource.encode(), digest_size=8).hexdigest()
        names = {"id": f"accepted-{self.seq}-{mark}", "type": "store.accepted"}
        return codec.encode({**names, "time": self.time, "resource": resource, "seq": self.seq})

    def save(self, store: Store) -> None:
        store.set_note(_NOTE, msgspec.json.encode(self))


def acceptance_of(store: Store) -> Acceptance | None:
    note = store.note(_NOTE)
    return msgspec.json.decode(note, type=Acceptance) if note else None

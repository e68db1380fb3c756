"""The ERP's own books, kept from the answers alone. A settled event costs them eight bytes."""

import re
from array import array
from collections import Counter
from dataclasses import dataclass, field

import msgspec

from benchmarks.faults.baskets import BasketBooks
from benchmarks.faults.master_data import CatalogueBooks

_VIOLATIONS = (
    "lost",
    "refused",
    "answered_two_ways",
    "overpromised",
    "out_of_order",
    "ledgers_off",
    "half_baskets",
    "promised_in_doubt",
    "catalogue_off",
)
_POISON = re.compile(rb"poison-\d+-\d+")


@dataclass
class Audit:
    orders: int = 0
    baskets: int = 0
    whole_baskets: int = 0
    faults: Counter = field(default_factory=Counter)
    poison_messages: int = 0
    lost: int = 0  # poison included: neither answered nor in the refused queue
    refused: int = 0  # of the sound events
    answered_two_ways: int = 0
    overpromised: int = 0
    out_of_order: int = 0
    ledgers_off: int = 0
    half_baskets: int = 0  # confirmed or answered in part, where that may not be
    spoiled_facts: int = 0
    promised_in_doubt: int = 0
    catalogue_changes: int = 0
    catalogue_off: int = 0  # a change that was lost or made twice, or an order decided without it
    recording_verifies: bool = False
    repeated_answers: int = 0
    decided_by_plan: int = 0
    recovery_seconds: dict = field(default_factory=dict)  # the longest, by fault

    @property
    def violations(self):
        found = {name: getattr(self, name) for name in _VIOLATIONS if getattr(self, name)}
        return found | ({} if self.recording_verifies else {"recording_verifies": False})


class _Answer(msgspec.Struct):
    type: str
    in_reply_to: str | None = None
    seq: int = 0
    confirmed: float = 0
    quantity: float = 0  # given back
    plan: msgspec.Raw = msgspec.Raw(b"null")


_decode = msgspec.json.Decoder(_Answer).decode


class Books:
    def __init__(self, audit):
        self._audit = audit
        self._digests = array("q")  # of each event's first answer, by the number in its id
        self._unsettled = {}
        self.awaited, self._in_doubt = set(), set()
        self.supply, self.taken, self.last_seq = Counter(), Counter(), Counter()
        self.baskets = BasketBooks(audit, self.awaited)
        self.catalogue = CatalogueBooks(audit, self.awaited)

    def new_id(self):
        """For an event that must be answered."""
        self._digests.append(0)
        event_id = f"e{len(self._digests) - 1}"
        self.awaited.add(event_id)
        return event_id

    def spoil(self, fact, order):
        """The fact must be refused, and the order that follows it must get nothing."""
        self._audit.spoiled_facts += 1
        self.awaited.add(fact)
        self._in_doubt.add(order)

    def keep(self, body):
        """Takes each answer and refusal, repeats included, however late."""
        if poison := _POISON.search(body):
            self.awaited.discard(poison[0].decode())
            return
        answer, audit = _decode(body), self._audit
        event_id = answer.in_reply_to or ""
        if event_id[:1] == "m":
            self.catalogue.keep(body)
        elif answer.type == "event.refused":
            audit.refused += not event_id.endswith("-spoiled")
        elif event_id[:1] == "b":
            self.baskets.keep(body)
            return
        elif event_id[:1] == "e" and event_id[1:].isdigit():
            number = int(event_id[1:])
            if first := self._digests[number]:
                audit.repeated_answers += 1
                audit.answered_two_ways += first != hash(body)
            else:
                self._digests[number], self._unsettled[event_id] = hash(body), answer
        self.awaited.discard(event_id)

    def settle(self, events):
        """Walk a round's events in the order of sending. What is still awaited is lost."""
        audit = self._audit
        audit.lost += len(self.awaited)
        self.awaited.clear()
        self.baskets.settle(events)
        for event in events:
            if answer := self._unsettled.pop(event["id"], None):
                resource = event["resource"]
                audit.orders += answer.type == "order.decided"
                audit.decided_by_plan += bytes(answer.plan) != b"null"
                self.taken[resource] += answer.confirmed - answer.quantity
                audit.promised_in_doubt += event["id"] in self._in_doubt and answer.confirmed > 0
                audit.overpromised += self.taken[resource] > self.supply[resource]
                audit.out_of_order += answer.seq != self.last_seq[resource] + 1
                self.last_seq[resource] = answer.seq

"""The pure core: settings, events, the ledger, and the step that answers an event.

The names in ``__all__`` are the public Python API. Every other module may change.
"""

from decision_engine.catalogue import Plant
from decision_engine.ledger.records import MemoryRecords
from decision_engine.ledger.state import ResourceState
from decision_engine.schema.errors import RefusalError
from decision_engine.schema.events import parse_event
from decision_engine.step import step, step_together

__all__ = [
    "MemoryRecords",
    "Plant",
    "RefusalError",
    "ResourceState",
    "parse_event",
    "step",
    "step_together",
]

"""The pure core: settings, events, the ledger, and the step that answers an event.

The names in ``__all__`` are the public Python API. Every other module may change.
"""

from decision_engine.ledger.records import MemoryRecords
from decision_engine.ledger.state import ResourceState
from decision_engine.plant import Plant
from decision_engine.step import step
from decision_engine.together import step_together
from decision_engine.vocabulary.errors import RefusalError
from decision_engine.vocabulary.events import parse_event

__all__ = [
    "MemoryRecords",
    "Plant",
    "RefusalError",
    "ResourceState",
    "parse_event",
    "step",
    "step_together",
]

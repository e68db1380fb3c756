"""The pure core: settings, events, the ledger, and the step that answers an event.

The names in ``__all__`` are the public Python API. Every other module may change.
"""

from decision_engine.errors import RefusalError
from decision_engine.events import parse_event
from decision_engine.plant import Plant
from decision_engine.records import MemoryRecords
from decision_engine.state import ResourceState
from decision_engine.transition import step

__all__ = ["MemoryRecords", "Plant", "RefusalError", "ResourceState", "parse_event", "step"]

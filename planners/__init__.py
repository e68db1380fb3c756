"""A forecast and a supply snapshot in, a plan out.

The names in ``__all__`` are the public Python API. Every other module may change.
"""

from planners.problem import PlanningError
from planners.solving import solve

__all__ = ["PlanningError", "solve"]

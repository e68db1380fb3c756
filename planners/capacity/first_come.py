"""First come, first served: whatever fits by its date is taken."""

from planners.stock.first_come import solve

__all__ = ["solve"]

"""A run's profit: the margins of the orders taken, as for any capacity."""

from planners.capacity.profit import profit

__all__ = ["profit"]

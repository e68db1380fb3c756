"""``atp console``: web pages on the live store, for the planner and the sales desk."""

from connector.web import check_installed

__all__ = ["check_installed"]

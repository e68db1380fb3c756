"""``atp planner``."""

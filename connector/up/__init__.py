"""``atp up``: connector, planner, console and API, on one machine."""

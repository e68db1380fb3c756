"""Running the engine and the planner on event time, with no broker."""

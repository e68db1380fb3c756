"""A planner's actions, for the console and the terminal: the events, their preview, and sending."""

"""The shapes of values, calendars, demand, settings, events, answers and plans."""

"""The words of the engine: values, calendar, laws, settings, events, answers and plans."""

"""Surviving a lost store, and a message that kills or hangs a process."""

"""What the sidecar has earned: counted from the journal, and kept for longer than that is."""

"""What each event does, whatever the model."""

"""What the terminal and the console stand on: submitting an event, and asking a question."""

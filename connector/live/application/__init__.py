"""What the terminal, the console and the API stand on: sending events, and asking questions."""

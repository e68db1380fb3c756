"""Messages as bytes: reading events, writing answers, and describing both."""

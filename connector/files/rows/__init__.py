"""Which rows count, and what they take from the rows above."""

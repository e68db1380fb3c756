"""``atp demo``: a generated plant for each model."""

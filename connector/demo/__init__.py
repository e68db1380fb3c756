"""``atp demo``: a generated plant for each model, in ``connector.demo.<model>:EXAMPLE``."""

"""Make to order: gathering orders into lots, so that few set-ups meet most due dates."""

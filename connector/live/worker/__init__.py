"""``atp serve``, and the batch processing that replay shares with it."""

"""``atp fit``: from an order file to settings."""

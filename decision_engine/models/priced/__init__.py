"""Pricing capacity: each delivery date's price follows the capacity and the time that are left."""

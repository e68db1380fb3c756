"""Quotes, and the supply that they hold for a while."""

"""Plans and estimates as tables for people."""

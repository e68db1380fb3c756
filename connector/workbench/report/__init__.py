"""Policies compared on the same orders, and the one HTML file that shows the comparison."""

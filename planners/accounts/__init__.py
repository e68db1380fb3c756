"""Planners for key accounts, after Wu, Chiang and Chang (2010)."""

POLICIES = {"dp": "dp:solve", "fcfs": "first_come:solve"}

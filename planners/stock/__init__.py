"""Planners for make-to-stock resources, after Yang (University of Mannheim, 2014)."""

POLICIES = {
    "dp": "dp:solve",
    "sm1": "safety_margin:solve_sm1",
    "sm2": "safety_margin:solve_sm2",
    "fcfs": "first_come:solve",
    "fcfs_backorder": "first_come:solve",
}

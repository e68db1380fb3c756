"""Planners for make-to-order capacity, after Sharifyazdi and Modarres (2007)."""

POLICIES = {
    "dp": "dp:solve",
    "service_level": "protection:solve_service_level",
    "dcap": "protection:solve_dcap",
    "fcfs": "planners.first_come:solve",
}

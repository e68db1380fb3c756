"""Planners for make-to-stock resources, after Yang (University of Mannheim, 2014)."""

POLICIES = {
    "dp": "dp:solve",
    "sdp": "sdp:solve",
    "dlp": "allocation:solve_dlp",
    "dlp_bid": "allocation:solve_dlp_bid",
    "rlp_bid": "allocation:solve_rlp_bid",
    "dynamic_bid": "dynamic_bid:solve",
    "sm1": "safety_margin:solve_sm1",
    "sm2": "safety_margin:solve_sm2",
    "fcfs": "planners.first_come:solve",
    "fcfs_backorder": "planners.first_come:solve",
}

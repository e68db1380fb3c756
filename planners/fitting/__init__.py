"""Learning demand from past orders: rates, weekday patterns, order sizes and price tiers."""

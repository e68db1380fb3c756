"""``atp backtest``: the live engine and planner over a company's own order history."""

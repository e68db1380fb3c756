"""An order history with its settings, as both backtest and fit start from it."""

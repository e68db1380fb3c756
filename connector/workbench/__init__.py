"""The analyst's tools, which need no broker: files, backtest, fit, report, plan views and demo."""

from decimal import Decimal

import pytest

from connector.errors import UsageError
from connector.workbench.backtest.cases import Reorder
from connector.workbench.backtest.late_receipts import read_share
from connector.workbench.backtest.running import run_backtest
from connector.workbench.history.notes import Notes
from connector.workbench.report import summary
from decision_engine import Plant
from tests.support.histories import order


@pytest.mark.parametrize(("text", "share"), [("30%", 0.3), ("0.3", 0.3), ("1", 1), ("0", 0)])
def test_a_share_is_a_fraction_or_a_percentage(text, share):
    assert read_share(text) == share


@pytest.mark.parametrize("text", ["30", "-1%", "nan", "", "a third", "1e999999999"])
def test_anything_else_is_refused(text):
    with pytest.raises(UsageError, match="--late-receipts: must be a share"):
        read_share(text)


@pytest.mark.parametrize("supply", [Decimal("0.1"), Reorder(20, 14)])
def test_late_receipts_break_promises_and_confidence_keeps_them(supply):
    orders = [order(day, 5 + day % 7) for day in range(240)]

    def figures(late_share, **more):
        item = {"policy": "fcfs_backorder", "unit_cost": 5, "late_cost": 0.1, **more}
        plant = Plant.model_validate({"resources": {"A": item}})
        backtest = run_backtest(
            plant, orders, supply, Notes(print), "fcfs_backorder", late_share=late_share
        )
        return summary.as_json(*backtest)["policies"]["fcfs_backorder"]

    punctual, late, careful = figures(0), figures(0.5), figures(0.5, promise_confidence=0.95)
    assert punctual["promises_kept"] == 1
    assert late["promises_kept_ahead"] < 0.85
    assert late["profit"] < punctual["profit"]
    assert late["promises_kept"] < careful["promises_kept"]

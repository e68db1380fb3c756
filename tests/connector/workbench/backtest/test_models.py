"""Models other than stock."""

from decimal import Decimal

import pytest

from connector.errors import UsageError
from connector.workbench.report.page import Background, render
from tests.support.histories import backtest, order, receipt

SIZE = {"law": "table", "values": [10], "chances": [1]}
DUE = receipt(2, 0).date
ORDERS = [
    order(0, 10, None, name="cheap", customer_class="spot", due=DUE),
    order(1, 10, None, name="dear", customer_class="key", due=DUE),
]
SUPPLY = [receipt(0, 0), receipt(2, 10)]


@pytest.mark.parametrize(
    ("model", "demand"),
    [
        ("accounts", {}),
        ("capacity", {"orders_per_period": 1, "lead_time": 1}),
    ],
)
def test_capacity_is_kept_for_the_dearer_order(model, demand):
    classes = {
        "key": {"unit_price": 100, "size": SIZE, **demand},
        "spot": {"unit_price": 10, "size": SIZE, **demand},
    }
    settings = {"model": model, "classes": classes}
    findings, _ = backtest(ORDERS, SUPPLY, settings=settings)
    profits = {name: findings.profit(name) for name in findings.policies}
    assert profits == {"dp": 1000, "fcfs": 100, "hindsight": 1000}
    assert b"900 more" in render(findings, Background("", "", []))
    with pytest.raises(UsageError, match="receipts of stock only"):
        backtest(ORDERS, Decimal("0.25"), settings=settings)


def test_a_model_with_no_hindsight_is_refused():
    with pytest.raises(UsageError, match="lots model, which cannot be backtested"):
        backtest(
            ORDERS,
            SUPPLY,
            settings={"model": "lots", "setup_cost": 1, "holding_cost": 1, "late_cost": 1},
        )

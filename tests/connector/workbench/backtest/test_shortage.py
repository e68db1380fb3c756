from decimal import Decimal

import pytest

from connector.errors import UsageError
from connector.workbench.backtest.shortage import read_shortage
from tests.support.histories import backtest, busy, order


@pytest.mark.parametrize("text", ["25%", "25", "0.25", " 25 % ", "25,0%"])
def test_a_quarter_can_be_written_in_several_ways(text):
    assert read_shortage(text) == Decimal("0.25")


@pytest.mark.parametrize("text", ["", "100%", "-5%", "nan", "inf", "lots", "1e999999999"])
def test_other_shortages_are_refused(text):
    with pytest.raises(UsageError, match="such as 25%"):
        read_shortage(text)


@pytest.mark.parametrize("orders", [busy(100), [order(day, 1) for day in range(0, 300, 25)]])
def test_made_up_supply_is_as_short_as_asked_also_for_a_slow_item(orders):
    free_waiting = {"unit_cost": 1}
    findings, said = backtest(orders, Decimal("0.25"), "fcfs", free_waiting)
    sold = findings.service("hindsight")
    assert abs(sold.confirmed - sold.asked * Decimal("0.75")) <= Decimal("0.5")
    assert 0 < findings.orders < len(orders)
    assert "The supply is made up" in said


def test_a_history_of_one_day_is_scored_whole():
    findings, _ = backtest([order(0, 6), order(0, 2)], Decimal("0.5"), "fcfs")
    assert findings.service("fcfs").confirmed == 4

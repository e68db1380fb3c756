from connector.workbench.report import findings as findings_module
from tests.support.histories import backtest, order, receipt


def test_fill_rate_and_lateness_are_by_class_or_else_by_price():
    orders = [order(0, 4, 10), order(1, 10, 30, customer_class="key"), order(4, 5, 9)]
    findings, _ = backtest(orders, [receipt(0, 10), receipt(3, 5)], "fcfs_backorder")
    classes = findings.classes["fcfs_backorder"]
    key = classes["key"]
    assert (key.fill_rate, key.late_rate, key.mean_days_late) == (1, 0.4, 2)
    assert classes["At the usual price"].on_time_rate == 1
    assert classes["Below the usual price"].fill_rate == 0.2
    assert findings.classes["fcfs"]["key"].fill_rate == 0.6
    [short] = findings.shortfalls
    assert (short.sales_lost, short.confirmed, short.baseline_confirmed) == (36, 1, 5)
    assert findings.gains[0] == 0
    assert findings.gains[-1] == findings.gain("fcfs_backorder") != 0


def test_detail_is_kept_only_for_the_extremes_but_totals_hold_everything(monkeypatch):
    monkeypatch.setattr(findings_module, "MOST_SHORTFALLS", 3)
    sizes = range(1, 31)
    orders = [order(day, 40, resource=str(size)) for size in sizes for day in (0, 1)]
    supply = [receipt(day, size * day, str(size)) for size in sizes for day in (0, 1)]
    findings, _ = backtest(orders, supply, "fcfs_backorder")
    assert [int(item.name) for item in findings.pictured] == [*range(1, 13), *range(19, 31)]
    assert [each.sales_lost for each in findings.shortfalls] == [400] * 3
    assert sum(cause.orders for cause in findings.causes.values()) == 60
    assert list(findings.causes) == ["Too little supply is free"]

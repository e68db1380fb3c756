import numpy as np
import pytest

from connector.workbench.report.uncertainty import interval_of
from tests.support.histories import backtest, busy, order, receipt

DAYS = 280


def held(days_of, true_gain):
    random = np.random.default_rng(1)
    histories = (days_of(random) for _ in range(1500))
    ranges = [interval_of(items.sum(), items) for items in histories]
    return np.mean([each.low <= true_gain <= each.high for each in ranges])


def test_the_range_holds_the_true_gain_about_19_times_in_20():
    assert 0.93 <= held(lambda random: random.normal(1, 5, (1, DAYS)), DAYS) <= 0.97


def test_a_rhythm_and_a_trend_that_all_items_share_are_not_taken_for_luck():
    days = np.arange(DAYS)
    usual = 10 * (days % 7 < 5) + 5 * (days % 14 == 0) + days / 200
    share = held(lambda random: usual + random.normal(0, 5, (20, DAYS)), 20 * usual.sum())
    assert 0.93 <= share <= 0.98


def test_luck_that_strikes_all_items_at_once_is_allowed_for():
    share = held(lambda random: np.tile(random.normal(0, 5, DAYS), (20, 1)), 0)
    assert 0.93 <= share <= 0.97


def test_one_lucky_order_proves_nothing():
    assert interval_of(1000, [np.eye(DAYS)[100] * 1000]).spans_zero


def test_a_short_or_thin_run_gets_no_range():
    assert backtest(busy(60), [receipt(0, 500)], "fcfs")[0].interval is None
    assert backtest([order(0, 1), order(50, 1), order(99, 1)], [receipt(0, 2)])[0].interval is None


def test_the_range_is_as_wide_as_the_gain_varies_between_histories():
    supply = [receipt(day, 200) for day in range(0, 112, 14)]
    runs = [backtest(busy(112, seed=seed), supply, "fcfs_backorder")[0] for seed in range(20)]
    spread = np.std([float(run.gain("fcfs_backorder")) for run in runs], ddof=1)
    reach = np.mean([run.interval.high - run.interval.low for run in runs]) / 2
    assert reach == pytest.approx(2.3 * spread, rel=0.4)

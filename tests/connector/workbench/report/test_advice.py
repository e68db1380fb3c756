from decimal import Decimal

import numpy as np

from connector.workbench.report.advice import advice_of
from connector.workbench.report.findings import Findings, Item, Question
from tests.support.histories import backtest, busy, receipt

DAYS = 180


def advised(daily_gains, orders=200, seed=1):
    """For items whose gain on a day is the given one, give or take 10."""
    random, items = np.random.default_rng(seed), []
    for number, mean in enumerate(daily_gains):
        days = random.normal(mean, 10, DAYS)
        items.append(Item(str(number), orders, Decimal(days.sum()), {}, {}, [], days))
    return advice_of(Findings(Question("dp", "fcfs", 1, DAYS), items))


def test_clear_gains_and_losses_are_told_from_noise():
    advice = advised([8, -8, 0, 0])
    assert advice.verdicts == {"0": "on", "1": "off", "2": "unclear", "3": "unclear"}
    on, off, rest = advice.sentences("EUR")
    assert on.startswith("Switch dp on for 1 item ('0'): +1,")
    assert off.startswith("Keep fcfs for 1 item ('1')")
    assert "EUR. Try a longer history" in rest


def test_a_thousand_items_of_noise_get_no_advice_though_some_clear_their_range():
    advice = advised([0] * 1000)
    assert sum(not each.spans_zero for each in advice.intervals.values()) > 20
    assert set(advice.verdicts.values()) == {"unclear"}
    assert advice.for_the_unclear == "unclear"


def test_items_with_few_orders_are_judged_only_as_a_group():
    for gain, switch in ((3, "on"), (-3, "off")):
        advice = advised([gain] * 50, orders=10)
        assert set(advice.verdicts.values()) == {"unclear"}
        assert advice.as_json()["unclear_together"]["switch"] == switch
        assert advice.label("7") == f"{switch.capitalize()}, as a group"


def test_a_scarce_item_is_switched_on_and_an_ample_one_is_not():
    supply = [receipt(day, 150) for day in range(14, 126, 14)] + [receipt(14, 9999, "B")]
    findings, _ = backtest(busy(126) + busy(126, "B"), supply)
    assert advice_of(findings.judged).verdicts == {"A": "on", "B": "same"}

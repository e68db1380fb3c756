from statistics import NormalDist

import numpy as np
import pytest

from tests.support.desk import Desk
from tests.support.plants import thesis


def levels(policy, supply, window, **resource):
    classes = {
        name: {"unit_price": price, "orders_per_period": 4, "size": {"law": "poisson", "mean": 5}}
        for name, price in (("high", 100), ("low", 40))
    }
    desk = Desk(plant={"planning": {"window": window}}, policy=policy, classes=classes, **resource)
    desk.supply(supply)
    desk.solve()
    return desk, desk.state.plan.parameters.levels


def littlewood(periods):
    # Compound Poisson: 4 orders a period, with a size of mean 5 and second moment 30.
    return NormalDist(20 * periods, (120 * periods) ** 0.5).inv_cdf(1 - 40 / 100)


def test_one_period_and_two_classes_is_littlewoods_rule():
    desk, table = levels("sm1", {0: 50}, window=1)
    assert table[0, :, 0] == pytest.approx([0, littlewood(1)])
    assert desk.order(50, "low")["confirmed"] == int(50 - littlewood(1))


@pytest.mark.parametrize(("policy", "periods"), [("sm1", 6), ("sm2", 2)])
def test_sm2_protects_only_until_the_next_receipt(policy, periods):
    _, table = levels(policy, {0: 50, 2: 50}, window=6)
    assert table[0, 1, 0] == pytest.approx(littlewood(periods))


@pytest.mark.parametrize("window", [1, 10])
def test_the_compound_poisson_quantile_is_that_of_simulated_demand(window):
    _, table = levels("sm1", {0: 50}, window, quantile="compound_poisson")
    random = np.random.default_rng(1)
    demand = random.poisson(5 * random.poisson(4 * window, 200_000))
    assert table[0, :, 0] == pytest.approx([0, np.quantile(demand, 1 - 40 / 100)], abs=1)


def test_with_one_order_a_period_nothing_is_protected_in_the_last():
    desk = Desk(**thesis(1 / 3, (100, 70, 40), 0, (1, 1, 1), (5, 5, 5), policy="sm2"))
    desk.supply({0: 50})
    desk.solve()
    before_last, last = desk.state.plan.parameters.levels[-2:, 2, 0]
    assert before_last > last == 0

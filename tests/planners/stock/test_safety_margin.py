from statistics import NormalDist

import pytest

from tests.support.desk import Desk


def levels(policy, supply, window):
    classes = {
        name: {"unit_price": price, "orders_per_period": 4, "size": {"law": "poisson", "mean": 5}}
        for name, price in (("high", 100), ("low", 40))
    }
    desk = Desk(plant={"planning": {"window": window}}, policy=policy, classes=classes)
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

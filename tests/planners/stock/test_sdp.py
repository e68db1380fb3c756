from functools import cache
from itertools import product

import pytest

from planners import PlanningError
from tests.support.desk import Desk
from tests.support.plants import THESIS_SUPPLY, thesis, two_classes
from tests.support.stock import earned_live, expected_profit, possible_orders, small_case


@pytest.mark.parametrize(
    ("scenario", "recomputed"),
    [
        ((1 / 3, (100, 90, 80), 0, (1, 2, 3), (5, 4.5, 4)), 8703.567),
        ((4 / 3, (100, 80, 60), 0.22, (1, 1, 1), (10, 8, 6)), 6912.919),
        ((5 / 6, (100, 80, 60), 0.22, (1, 1, 1), (30, 5, 0.5)), 7424.289),
    ],
)
def test_expected_profit_is_the_independently_recomputed_one(scenario, recomputed):
    profit = expected_profit(THESIS_SUPPLY, **thesis(*scenario, policy="sdp"))
    assert profit == pytest.approx(recomputed, abs=1e-3)


def brute_force(periods, supply, resource, lead_time):
    """Try every way of taking every order from the lots, which are never merged."""
    arrivals, holding_cost = list(supply), resource["holding_cost"]

    def gain(each, period, arrival):
        due = period + lead_time
        held = max(due - max(arrival, period), 0)
        return each["unit_price"] - each["late_cost"] * max(arrival - due, 0) - holding_cost * held

    @cache
    def after(period, lots):
        on_hand = sum(size for at, size in zip(arrivals, lots, strict=True) if at <= period)
        return before(period + 1, lots) - holding_cost * on_hand

    @cache
    def before(period, lots):
        if period == periods:
            return 0
        total = idle = after(period, lots)
        for _, each, size, chance in possible_orders(resource):
            best = max(
                sum(take * gain(each, period, at) for take, at in zip(takes, arrivals, strict=True))
                + after(period, tuple(lot - take for lot, take in zip(lots, takes, strict=True)))
                for takes in product(*(range(lot + 1) for lot in lots))
                if sum(takes) <= size
            )
            total += chance * (best - idle)
        return total

    return before(0, tuple(supply.values()))


@pytest.mark.parametrize("lead_time", [0, 2])
@pytest.mark.parametrize("seed", range(10))
def test_agrees_with_brute_force(seed, lead_time):
    periods, supply, resource = small_case(seed)
    for each in resource["classes"].values():
        each["lead_time"] = lead_time
    assert expected_profit(supply, **resource, policy="sdp") == pytest.approx(
        brute_force(periods, supply, resource, lead_time), abs=1e-3
    )


@pytest.mark.parametrize("seed", range(10))
def test_the_live_rule_earns_exactly_what_the_plan_expects(seed):
    periods, supply, resource = small_case(seed)
    resource["policy"] = "sdp"
    assert earned_live(periods, supply, resource) == pytest.approx(
        expected_profit(supply, **resource), abs=1e-3
    )


@pytest.mark.parametrize("end_value", ["auto", "none", 30])
def test_poisson_arrivals_and_end_values_agree_with_dp(end_value):
    resource = thesis(1 / 3, (100, 80, 60), 0.5, (1, 1, 1), (10, 8, 6), end_value=end_value)
    resource |= {"arrivals": "poisson", "plant": {"planning": {"window": 4}}}
    supply = {0: 15, 2: 15}
    assert expected_profit(supply, **resource, policy="sdp") == pytest.approx(
        expected_profit(supply, **resource), rel=0.002
    )


@pytest.mark.parametrize(
    ("supply", "orders_per_period"),
    [({0: 10**12}, 1), (dict.fromkeys(range(28), 10**14), 1), ({0: 500, 7: 500}, 1), ({0: 9}, 1e9)],
)
def test_too_large_a_problem_is_refused_with_a_pointer_to_dp(supply, orders_per_period):
    resource = two_classes(policy="sdp")
    resource["classes"]["key"]["orders_per_period"] = orders_per_period
    desk = Desk(**resource)
    desk.supply(supply)
    with pytest.raises(PlanningError, match='use policy = "dp"'):
        desk.solve()

from functools import cache

import pytest

from tests.support.desk import Desk, day
from tests.support.plants import THESIS_SUPPLY, thesis, two_classes
from tests.support.stock import earned_live, expected_profit, possible_orders, small_case


@pytest.mark.parametrize(
    ("scenario", "recomputed"),
    [
        ((1 / 3, (100, 90, 80), 0, (1, 2, 3), (5, 4.5, 4)), 8703.567),
        ((4 / 3, (100, 80, 60), 0.22, (1, 1, 1), (10, 8, 6)), 6912.919),
        ((5 / 6, (100, 80, 60), 0.22, (1, 1, 1), (30, 5, 0.5)), 7407.830),
    ],
)
def test_expected_profit_is_the_independently_recomputed_one(scenario, recomputed):
    assert expected_profit(THESIS_SUPPLY, **thesis(*scenario)) == pytest.approx(
        recomputed, abs=1e-3
    )


def brute_force(periods, supply, resource, steps=1):
    """Try every quantity for every order, unit by unit."""
    units = sorted(arrival for arrival, quantity in supply.items() for _ in range(quantity))

    @cache
    def after(tick, gone):
        period, is_last = tick // steps, tick % steps == steps - 1
        on_hand = sum(arrival <= period for arrival in units[gone:]) if is_last else 0
        return before(tick + 1, gone) - resource["holding_cost"] * on_hand

    @cache
    def before(tick, gone):
        if tick == periods * steps:
            return 0
        total = idle = after(tick, gone)
        for _, each, size, chance in possible_orders(resource):
            gains = [
                each["unit_price"] - each["late_cost"] * max(arrival - tick // steps, 0)
                for arrival in units[gone : gone + size]
            ]
            best = max(sum(gains[:n]) + after(tick, gone + n) for n in range(len(gains) + 1))
            total += chance / steps * (best - idle)
        return total

    for tick in reversed(range(periods * steps)):  # fills the cache without deep recursion
        for gone in range(len(units) + 1):
            before(tick, gone)
    return before(0, 0)


@pytest.mark.parametrize("seed", range(40))
def test_agrees_with_brute_force(seed):
    periods, supply, resource = small_case(seed)
    assert expected_profit(supply, **resource) == pytest.approx(
        brute_force(periods, supply, resource), abs=1e-3
    )


@pytest.mark.parametrize("seed", range(5))
def test_poisson_arrivals_approach_brute_force_with_very_short_steps(seed):
    periods, supply, resource = small_case(seed)
    assert expected_profit(supply, **resource | {"arrivals": "poisson"}) == pytest.approx(
        brute_force(periods, supply, resource, steps=200), rel=0.02
    )


@pytest.mark.parametrize("seed", range(20))
def test_the_live_rule_earns_exactly_what_the_plan_expects(seed):
    periods, supply, resource = small_case(seed)
    assert earned_live(periods, supply, resource) == pytest.approx(
        expected_profit(supply, **resource), abs=1e-3
    )


def test_a_coarse_grid_gives_nearly_the_exact_profit():
    def scaled(scale):
        resource = thesis(5 / 6, (100, 80, 60), 0.22, (1, 1, 1), (10, 8, 6))
        for each in resource["classes"].values():
            each["size"] = {
                "law": "table",
                "values": [3 * scale, 19 * scale],
                "chances": [0.5, 0.5],
            }
        return expected_profit({0: 53 * scale, 7: 50 * scale}, **resource) / scale

    assert scaled(100_003) == pytest.approx(scaled(1), rel=0.002)


def test_hundreds_of_orders_a_day_on_millions_of_units_approach_the_fluid_limit():
    size = {"law": "poisson", "mean": 200}
    classes = {
        "key": {"unit_price": 100, "orders_per_period": 200, "size": size},
        "spot": {"unit_price": 50, "orders_per_period": 400, "size": size},
    }
    key_demand = 28 * 200 * 200
    profit = expected_profit({0: 2_000_000}, end_value="none", classes=classes)
    assert profit == pytest.approx(100 * key_demand + 50 * (2_000_000 - key_demand), rel=0.005)


def test_an_end_value_is_a_floor_under_the_bid_price():
    desk = Desk(
        **thesis(1 / 3, (100, 90, 80), 0.9, (1, 1, 1), (5, 5, 5), end_value=95, holding_cost=0)
    )
    desk.supply({0: 300})
    desk.solve()
    assert [desk.order(5, name)["confirmed"] for name in ("c0", "c1")] == [5, 0]


def spot_gets(supply, **resource):
    desk = Desk(plant={"planning": {"window": 7}}, **two_classes(**resource))
    desk.supply(supply)
    desk.solve()
    return desk.order(200, "spot", latest=day(0))["confirmed"]


def test_stock_is_kept_for_a_drought_after_the_window_only_with_an_end_value():
    drought = {0: 140, 60: 1000}
    assert spot_gets(drought, end_value="none") > spot_gets(drought) == 0


def test_a_snapshot_that_ends_with_the_window_is_not_taken_for_a_drought():
    short, whole = {0: 140}, {0: 140, 7: 140}
    assert spot_gets(short, late_cost=100) == spot_gets(whole, late_cost=100) > 0


def test_an_assumed_receipt_is_never_counted_on_for_backorders():
    assert spot_gets({0: 40}, late_cost=0) == 0

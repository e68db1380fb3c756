import numpy as np
import pytest
from pydantic import ValidationError
from scipy import stats

from benchmarks.priced_cases import CAPACITY, engine_revenues, plan_of, plant_of
from planners import PlanningError

POWER = 1 - 1 / 1.289


def summary(capacity=CAPACITY, **changes):
    return plan_of(plant_of(**changes), capacity)["summary"]


def rungs(**changes):
    return plan_of(plant_of(**changes))["parameters"]["ladders"][0]["rungs"]


def test_the_recomputed_factors_of_the_papers_example():
    found = summary()
    assert found["z"] == pytest.approx([1.567661, 0.910744, 0.458939, 0.174749], abs=1e-6)
    assert found["r"] == pytest.approx([1.200191, 0.742078, 0.388169, 0.145504], abs=1e-6)


def test_the_split_rounds_to_the_papers_table_3():
    split = [2500 * round(share * CAPACITY / 2500) for share in summary()["split"]]
    assert split == [27_500, 20_000, 10_000, 5_000]


@pytest.mark.parametrize(
    ("law", "reference"),
    [
        ({"law": "normal", "mean": 10, "sd": 6}, stats.truncnorm(-10 / 6, np.inf, 10, 6)),
        ({"law": "uniform", "min": 2, "max": 9}, stats.uniform(2, 7)),
        ({"law": "poisson", "mean": 3}, stats.poisson(3)),
        ({"law": "geometric", "mean": 999}, stats.geom(0.001, loc=-1)),
        (
            {"law": "table", "values": [1, 40], "chances": [0.9, 0.1]},
            stats.rv_discrete(values=([1, 40], [0.9, 0.1])),
        ),
    ],
)
def test_any_law_agrees_with_a_search_over_its_quantiles(law, reference):
    draws = reference.ppf((np.arange(2000) + 0.5) / 2000)
    stocks = np.union1d(np.linspace(0, 2.5 * draws.max(), 600)[1:], draws[draws > 0][::10])[:, None]
    left, best = np.maximum(stocks - draws, 0), [0.0]
    for _ in range(2):
        earned = (stocks - left + best[0] * np.sqrt(left)) / np.sqrt(stocks)
        best.insert(0, earned.mean(axis=1).max())
    assert summary(elasticity=2, demand=[law] * 2)["r"] == pytest.approx(best[:2], rel=2e-3)


def test_the_best_fixed_price_is_that_for_the_total_demand():
    draws = np.random.default_rng(0).random((40_000, 4)) @ [1.2, 0.8, 0.45, 0.2]
    best = max(np.minimum(draws, z).mean() / z**POWER for z in np.linspace(1, 2.6, 60))
    assert summary(policy="fixed")["r"][0] == pytest.approx(best, rel=4e-3)


def test_the_engine_earns_the_planned_revenue_and_beats_the_best_fixed_price():
    dynamic, fixed = (engine_revenues(plant_of(policy=p), 250, 1) for p in ("dynamic", "fixed"))
    assert abs(dynamic.mean() - 1.200191 * CAPACITY**POWER) < 3 * stats.sem(dynamic)
    assert (dynamic - fixed).mean() > 3 * stats.sem(dynamic - fixed)


def test_scaling_demand_and_capacity_together_keeps_the_prices():
    plain, scaled = plan_of(plant_of()), plan_of(plant_of(demand_scale=8), 8 * CAPACITY)
    for small, large in zip(
        *(p["parameters"]["ladders"][0]["rungs"] for p in (plain, scaled)), strict=True
    ):
        assert large["price"] == pytest.approx(small["price"], rel=1e-5)
        assert large["expected_sales"] == pytest.approx(8 * small["expected_sales"], rel=1e-4)


def test_the_best_capacities_beat_their_neighbours():
    costs = {"demand_scale": 1e6, "unit_cost": 3, "capacity_cost": 1, "fixed_cost": 100_000}
    found = summary(**costs)

    def profit(capacity):
        return summary(round(capacity, 3), **costs)["expected_revenue"] - 4 * capacity - 100_000

    total, unit = found["best_capacity"], found["best_unit_capacity"]
    for factor in (0.97, 1.03):
        assert profit(total) > profit(total * factor)
        assert profit(unit) / unit > profit(unit * factor) / (unit * factor)


def test_the_table_for_changing_elasticities_agrees_with_the_factors_when_they_barely_change():
    barely = {"elasticity": [1.289, 1.289, 1.289, 1.2890001]}
    for table, exact in zip(rungs(**barely), rungs(), strict=True):
        for figure in ("price", "expected_sales", "max_discount"):
            assert table[figure] == pytest.approx(exact[figure], rel=3e-3)
    assert summary(**barely)["expected_revenue"] == pytest.approx(14.2728, rel=1e-4)


def test_the_engine_earns_the_planned_revenue_under_changing_elasticities():
    changing = {"elasticity": [2.5, 2, 1.6, 1.2], "demand_scale": 1e6}
    earned = engine_revenues(plant_of(**changing), 150, 1)
    assert abs(earned.mean() - summary(**changing)["expected_revenue"]) < 3 * stats.sem(earned)


def test_the_ladder_keeps_to_the_floor_and_the_step():
    prices = [
        each["price"] for each in rungs(demand_scale=1e6, max_price_step=0.02, min_price=11.6)
    ]
    assert prices == pytest.approx([prices[0], prices[0] * 0.98, prices[0] * 0.98**2, 11.6], 1e-4)


def test_at_the_largest_discount_a_side_sale_breaks_even():
    first = rungs(demand_scale=1e6)[0]
    more, less = (summary(CAPACITY + n, demand_scale=1e6)["expected_revenue"] for n in (500, -500))
    assert first["price"] * (1 - first["max_discount"]) == pytest.approx((more - less) / 1000, 1e-3)


def test_at_their_limits_dealer_and_agent_terms_break_even():
    first = rungs(demand_scale=1e6, dealer={"cancel_chance": 0.1, "unsold_loss": 0.4})[0]
    stays = (np.random.default_rng(0).random((200_000, 3)) > 0.1).all(axis=1)
    price, worth = first["price"], first["price"] * (1 - first["max_discount"])
    dealers = np.where(stays, first["min_resale_price"] - price, -0.4 * price)
    sellers = np.where(stays, price - worth, 0) - first["max_commission"]
    for gains in (dealers, sellers):
        assert abs(gains.mean()) < 3 * stats.sem(gains)


@pytest.mark.parametrize(
    ("elasticity", "says"),
    [
        (1, "elasticity: must be greater than 1, not 1: "),
        (-1.3, "greater than 1, not -1.3"),
        ([2, 2, 0.5, 2], "elasticity.2: must be greater than 1"),
        ([2, 3], "a list of 4 like demand"),
        (float("nan"), "finite"),
    ],
)
def test_an_unusable_elasticity_is_refused(elasticity, says):
    with pytest.raises(ValidationError, match=says):
        plant_of(elasticity=elasticity)


def test_a_period_with_no_demand_has_no_price():
    with pytest.raises(PlanningError, match=r"demand\.0: is always 0"):
        summary(demand=[{"law": "uniform", "max": 0}])

from itertools import product

import numpy as np
import pytest
from pydantic import ValidationError
from scipy.optimize import linprog

from benchmarks.lots_cases import TABLE_1, engine_cost, plant_of, summary_of
from decision_engine.models.lots.shapes import Threshold
from planners import PlanningError
from planners.lots.chain import Chain
from planners.lots.policies import _refined
from planners.lots.sampling import sampled_cost
from planners.lots.shop import Shop
from planners.lots.threshold import best_pair, pair_costs

POLICIES = ["optimal", "xt", "xt_refined", "silver_meal", "cyclic"]
UNEVEN = [{0: 0.5, 2: 0.5}, {0: 1.0}, {0: 0.3, 1: 0.5, 3: 0.2}]


def table(chances, unit=1):
    values = [unit * each for each in chances]
    return {"law": "table", "values": values, "chances": list(chances.values())}


def shop_of(laws, costs):
    classes = plant_of("xt", laws, costs).resources["PIPE"].classes.values()
    return Shop(*costs, 1.0, None, tuple((each.lead_time, each.demand) for each in classes))


@pytest.mark.parametrize(("number", "row"), list(enumerate(TABLE_1, 1)))
def test_table_1(number, row):
    optimal, plain, refined, silver_meal, cyclic = (summary_of(row.plant(p)) for p in POLICIES)
    # The paper stopped row 12's iteration early, and misprints row 2's cycle.
    least = 18.0461 if number == 12 else row.optimal
    assert optimal["average_cost"] == pytest.approx(least, abs=1e-3)
    assert (plain["x"], plain["T"]) == (refined["x"], refined["T"]) == row.pair
    assert plain["average_cost"] == pytest.approx(row.xt, abs=1e-4)
    assert silver_meal["average_cost"] == pytest.approx(row.silver_meal, abs=1e-4)
    assert cyclic["T"] == (2 if number == 2 else row.cycle)
    assert cyclic["average_cost"] == pytest.approx(row.cyclic, abs=1e-4)
    assert optimal["average_cost"] <= refined["average_cost"] < plain["average_cost"]
    assert refined["average_cost"] == pytest.approx(row.refined_estimate, rel=3e-3)


@pytest.mark.parametrize(
    ("mean", "costs", "trials", "pair"),
    [(4, (75, 1, 2), (5, 20, 200), (23, 2)), (10, (180, 2, 3), (11, 50, 200), (45, 2))],
)
def test_the_binomial_cases_give_the_papers_pairs(mean, costs, trials, pair):
    for n in trials:
        summary = summary_of(
            plant_of("xt", [{"law": "binomial", "n": n, "p": mean / n}] * 4, costs)
        )
        assert (summary["x"], summary["T"]) == pair


def test_the_optimum_is_that_of_a_linear_programme_with_every_action_allowed():
    setup, holding, late = costs = (9, 1, 2)
    states = list(product(range(16), range(4), range(4)))
    rows, limits = [], []
    for state, action in product(states, range(4)):
        left = [0 if ahead < action else each for ahead, each in enumerate(state)]
        row = np.zeros(len(states) + 1)
        row[[states.index(state), -1]] = 1
        for first, third in product(UNEVEN[0], UNEVEN[2]):
            after = (min(left[0] + left[1] + first, 15), left[2], third)
            row[states.index(after)] -= UNEVEN[0][first] * UNEVEN[2][third]
        rows.append(row)
        held = sum(ahead * state[ahead] for ahead in range(action))
        limits.append(setup + holding * held if action else late * state[0])
    best = -linprog([0] * len(states) + [-1], rows, limits, bounds=(None, None)).fun
    summary = summary_of(plant_of("optimal", list(map(table, UNEVEN)), costs))
    assert summary["average_cost"] == pytest.approx(best, rel=1e-6)


def test_the_formula_for_every_pair_agrees_with_value_iteration():
    shop = shop_of([*map(table, UNEVEN), table({0: 0.6, 1: 0.4})], (20, 1, 2))
    chain = Chain(shop)
    for periods, (costs, _) in enumerate(pair_costs(shop, 10), 1):
        for threshold in (1, 2, 5, 10):
            rule = Threshold(costs=shop.costs, threshold=threshold, periods=periods)
            assert costs[threshold - 1] == pytest.approx(chain.cost_of(rule), rel=1e-6)


def test_the_search_widens_until_it_holds_the_best_threshold():
    shop = shop_of([table({0: 0.5, 1: 0.25, 9: 0.25})] * 2, (9000, 1, 1))
    least = min(costs.min() for costs, _ in pair_costs(shop, 3000))
    assert (best_pair(shop).cost, best_pair(shop).threshold > 64) == (pytest.approx(least), True)


def test_a_sampled_cost_agrees_with_the_exact_one():
    shop = shop_of(list(map(table, UNEVEN)), (30, 2, 3))
    rule = _refined(shop)
    cost, error = sampled_cost(shop, rule, best_pair(shop).cycle)
    assert abs(cost - Chain(shop).cost_of(rule)) < 4 * error < 0.01 * cost


@pytest.mark.parametrize("policy", POLICIES)
def test_the_engine_reaches_the_computed_cost(policy):
    plant = plant_of(policy, list(map(table, UNEVEN)), (30, 2, 3))
    # A run of this length has a standard error of about 0.8%.
    assert engine_cost(plant, 1200, seed=1) == pytest.approx(
        summary_of(plant)["average_cost"], rel=0.02
    )


@pytest.mark.parametrize("policy", POLICIES)
def test_steady_demand_gives_the_economic_cycle(policy):
    laws = [table({0: 1}), table({0: 1}), table({4: 1})]
    summary = summary_of(plant_of(policy, laws, (10, 1, 50)))
    assert summary["average_cost"] == pytest.approx((10 + 4) / 2)


@pytest.mark.parametrize("unit_size", [{}, {"unit_size": 500}])
def test_large_quantities_are_planned_in_larger_units(unit_size):
    small = summary_of(plant_of("xt", list(map(table, UNEVEN)), (30, 2, 3)))
    laws = [table(each, 500) for each in UNEVEN]
    large = summary_of(plant_of("xt", laws, (30, 2 / 500, 3 / 500), **unit_size))
    assert large == small | {"x": small["x"] * 500}


def test_the_default_is_optimal_until_that_is_too_large():
    assert summary_of(TABLE_1[0].plant("auto"))["policy"] == "optimal"
    laws, costs = [{"law": "normal", "mean": 80_000, "sd": 30_000}] * 5, (900, 0.001, 0.002)
    summary = summary_of(plant_of("auto", laws, costs))
    assert (summary["policy"], summary["standard_error"] > 0) == ("xt_refined", True)
    with pytest.raises(PlanningError, match="too many states; raise unit_size, or use xt_refined"):
        summary_of(plant_of("optimal", laws, costs))
    with pytest.raises(PlanningError, match="raise unit_size, or leave it out"):
        summary_of(plant_of("xt", laws, costs, unit_size=1))


def test_free_lateness_is_refused():
    with pytest.raises(ValidationError, match="late_cost: must be greater than 0"):
        plant_of("xt", [], (1, 1, 0))

import json
from functools import cache

import numpy as np
import pytest

from benchmarks.accounts import losses, season_for
from decision_engine.models.accounts.thresholds import CurvePoint
from planners.accounts import exact
from planners.accounts.search import THOROUGH, search
from tests.support.desk import Desk
from tests.support.make_to_order import saw_blades, table


def opened(capacity=48, **resource):
    desk = Desk(**resource)
    desk.supply({20: capacity})
    return desk, desk.solve()


@pytest.mark.parametrize(
    ("settings", "profit", "chance", "feasible"),
    [
        ({"policy": "fcfs", "target_chance": 0.95}, 52.6490, 0.9205, False),
        ({"target_chance": 0.95}, 53.4168, 0.9510, True),
    ],
)
def test_the_saw_blade_case_gives_the_recomputed_values(settings, profit, chance, feasible):
    summary = opened(**saw_blades(**settings))[1].summary
    assert summary["expected_profit"] == pytest.approx(profit, abs=1e-4)
    assert summary["target_chance"] == pytest.approx(chance, abs=5e-5)
    assert summary["feasible"] is feasible


def test_a_multiplier_of_ten_gives_the_recomputed_values():
    season = season_for(saw_blades(), 48)
    point = exact.evaluate(season, exact.finest_grid(season), 10)
    assert (round(point.expected_profit, 4), round(point.target_chance, 4)) == (53.3237, 0.9772)


def test_an_unreachable_target_says_so_and_is_planned_for_the_best_chance():
    desk, plan = opened(**saw_blades(target_chance=0.999))
    assert plan.summary["feasible"] is False
    assert plan.summary["target_chance"] == pytest.approx(0.9926, abs=5e-5)
    assert plan.summary["best_chance"] == pytest.approx(0.9926, abs=5e-5)
    assert plan.summary["expected_profit"] == pytest.approx(52.67, abs=0.01)
    assert desk.order(3, "G")["policy"] == "dp"


def test_the_search_passes_a_flat_stretch_and_stops_at_the_least_multiplier():
    def stairs(multiplier):
        step = (multiplier > 3) + (multiplier > 700)
        return CurvePoint(
            multiplier=multiplier, expected_profit=-step, target_chance=0.7 + step / 10
        )

    assert 700 < search(stairs, 0.9, 50, THOROUGH)[0].multiplier < 702


def tiny_case(seed):
    random = np.random.default_rng(seed)
    laws = {name: sorted(random.choice(range(1, 8), 2, replace=False).tolist()) for name in "abcd"}
    prices = {name: int(random.integers(10, 30)) for name in laws}
    return (
        laws,
        prices,
        {name: {"unit_price": prices[name], "size": table(*laws[name])} for name in laws},
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_engine_earns_over_all_seasons_what_brute_force_finds_best(seed):
    laws, prices, classes = tiny_case(seed)
    settings = {"model": "accounts", "classes": classes, "target_utilisation": 0.9}
    desk, plan = opened(10, **settings, target_chance=1)
    multiplier = plan.summary["multiplier"]

    @cache
    def best(waiting, used):
        if not waiting:
            return multiplier * (used >= 9)
        return np.mean(
            [
                max(
                    take * size * prices[name] + best(waiting.replace(name, ""), used + take * size)
                    for take in (0, 1)
                    if used + take * size <= 10
                )
                for name in waiting
                for size in laws[name]
            ]
        )

    def played(state, waiting, used):
        """Profit and hits, averaged over every order of arrival and every size."""
        if not waiting:
            return np.array([0, used >= 9])
        results = []
        for name in waiting:
            for size in laws[name]:
                desk.state = state
                taken = int(desk.order(size, name)["confirmed"])
                rest = played(desk.state, waiting.replace(name, ""), used + taken)
                results.append(rest + np.array([taken * prices[name], 0]))
        return np.mean(results, axis=0)

    profit, chance = played(desk.state, "abcd", 0)
    assert profit + multiplier * chance == pytest.approx(best("abcd", 0))
    assert profit == pytest.approx(plan.summary["expected_profit"], abs=1e-4)
    assert chance == pytest.approx(plan.summary["target_chance"], abs=1e-6)


def test_sixteen_accounts_are_decided_exactly_from_plans_that_the_bus_can_carry():
    """Accounts come in two kinds, so that counting them is an independent solution."""
    kinds = {"x": (3, 1), "y": (2, 2)}  # price, size
    classes = {
        f"{kind}{number}": {"unit_price": price, "size": table(size)}
        for kind, (price, size) in kinds.items()
        for number in range(8)
    }

    @cache
    def worth(x, y, free):
        total = 0
        for count, (price, size), rest in (
            (x, kinds["x"], (x - 1, y)),
            (y, kinds["y"], (x, y - 1)),
        ):
            if count:
                taken = price * size + worth(*rest, free - size) if size <= free else 0
                total += count / (x + y) * max(taken, worth(*rest, free))
        return total

    desk, plan = opened(11, model="accounts", classes=classes)
    assert plan.summary["expected_profit"] == pytest.approx(worth(8, 8, 11), abs=1e-4)
    waiting, free = {"x": 8, "y": 8}, 11
    for name in (f"{kind}{number}" for number in range(8) for kind in "yx"):
        assert len(json.dumps(plan.as_message())) < 700_000
        size = kinds[name[0]][1]
        waiting[name[0]] -= 1
        answer = desk.order(size, name)
        if size <= free:
            threshold = worth(*waiting.values(), free) - worth(*waiting.values(), free - size)
            assert answer["explain"]["exact"]
            assert answer["explain"]["opportunity_cost"] == pytest.approx(threshold, abs=1e-3)
        free -= int(answer["confirmed"])
        if desk.state.position.revision != plan.basis.revision:
            plan = desk.solve()
    assert 1 < plan.plan < 6


def test_two_hundred_accounts_are_planned_and_rationed():
    laws = list(saw_blades()["classes"].values())
    classes = {f"a{number}": laws[number % 10] for number in range(200)}
    desk, plan = opened(700, **saw_blades(classes=classes))
    assert (plan.summary["feasible"], plan.summary["exact"]) == (True, False)
    assert len(json.dumps(plan.as_message())) < 700_000
    first_come = opened(700, **saw_blades(classes=classes, policy="fcfs"))[1]
    assert plan.summary["expected_profit"] > 1.03 * first_come.summary["expected_profit"]
    assert [desk.order(12, name)["outcome"] for name in ("a0", "a9")] == ["rejected", "accepted"]


def test_the_approximation_loses_little_where_both_run():
    season = season_for(saw_blades(), 48)
    best, approximate = losses(season, multiplier=5, last=5, endings=100)
    assert approximate.expected_profit == pytest.approx(best.expected_profit, rel=0.005)
    assert approximate.target_chance == pytest.approx(best.target_chance, abs=0.02)


def test_a_capacity_of_very_many_steps_is_solved_on_a_coarser_grid():
    classes = tiny_case(0)[2]
    whole, fine = (
        opened(10.5, model="accounts", classes=classes, step=step)[1] for step in (1, "0.0001")
    )
    assert (whole.summary["exact"], fine.summary["exact"]) == (True, False)
    assert fine.summary["expected_profit"] == pytest.approx(
        whole.summary["expected_profit"], rel=1e-3
    )

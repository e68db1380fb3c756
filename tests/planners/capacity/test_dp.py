import json
from functools import cache

import numpy as np
import pytest

from benchmarks.capacity import plant_under, trial
from tests.support.desk import Desk, day
from tests.support.make_to_order import table, three_classes


def planned(hours=8, days=200, plant=None, **resource):
    desk = Desk(plant=plant, **three_classes(**resource))
    desk.supply(dict.fromkeys(range(days), hours))
    return desk, desk.solve()


def test_bid_prices_are_those_of_a_recursion_over_each_day_s_free_capacity(monkeypatch):
    monkeypatch.setattr("planners.capacity.recursion._STEPS_AN_ORDER", 80)
    kinds = [(0.25, 1, 10), (0.25, 2, 10), (0.6, 2, 3)]  # rate, size, price

    @cache
    def worth(today, free, moments):
        """Work takes the first free days, and is due tomorrow. A day is 200 moments."""
        if today == 4:
            return 0.0
        if not moments:
            return worth(today + 1, (free[1], 2 if today < 2 else 0), 200)
        value = idle = worth(today, free, moments - 1)
        for chance, size, price in kinds:
            if size <= sum(free):
                left = (max(free[0] - size, 0), min(free[1], sum(free) - size))
                value += (
                    chance / 200 * max(size * price + worth(today, left, moments - 1) - idle, 0)
                )
        return value

    for today in (3, 2, 1):  # keeps the recursion shallow
        worth(today, (2, 2 if today < 3 else 0), 200)
    classes = {
        "dear": {"unit_price": 10, "orders_per_period": 0.5, "size": table(1, 2), "lead_time": 1},
        "cheap": {"unit_price": 3, "orders_per_period": 0.6, "size": table(2), "lead_time": 1},
    }
    desk, _ = planned(2, 4, classes=classes)
    for size, left in ((1, (1, 2)), (3, (0, 1)), (4, (0, 0))):
        cost = desk.quote(size, "dear")["explain"]["opportunity_cost"]
        assert cost == pytest.approx(worth(0, (2, 2), 100) - worth(0, left, 100), rel=0.01)


def test_the_default_meets_the_paper_s_service_levels_and_earns_more_than_first_come():
    ours, first_come = (
        np.mean([trial(plant, seed, range(5, 16), days=120) for seed in range(3)], axis=0)
        for plant in (plant_under(), plant_under(policy="fcfs"))
    )
    assert min(ours[1:]) >= 0.65 - 0.02
    assert ours[0] > first_come[0]


def test_a_class_that_falls_behind_gets_a_bonus_until_it_is_served():
    desk, _ = planned(plant={"planning": {"window": 7}})
    desk.order(50, "high", due=day(7))
    answers = [desk.order(6, "low", due=day(7), unit_price=0.05) for _ in range(30)]
    taken = [each["outcome"] for each in answers].index("accepted")
    bonuses = [each["explain"]["service_bonus"] for each in answers[: taken + 1]]
    assert taken > 0
    assert bonuses == sorted(set(bonuses))


def test_what_is_protected_agrees_with_the_decision_and_a_quoted_price_is_taken():
    desk, _ = planned(plant={"planning": {"window": 7}})
    outcomes = set()
    for _ in range(12):
        answer = desk.order(5, unit_price=0.75, due=day(7))
        explain = answer["explain"]
        assert bool(answer["lines"]) == (int(explain["available"]) - explain["protected"] >= 5)
        outcomes.add(answer["outcome"])
    assert outcomes == {"accepted", "rejected"}
    price = desk.quote(5, due=day(7))["unit_price"]
    assert price > 0.75
    assert desk.order(5, unit_price=price, due=day(7))["outcome"] == "accepted"


def test_levels_that_capacity_cannot_reach_are_reported_and_lowered_alike():
    summary = planned(hours=4)[1].summary
    assert not summary["feasible"]
    assert summary["reachable_share"] == pytest.approx(4 / (0.65 * 10.96), abs=0.01)


def test_lead_times_are_learnt_from_the_first_orders():
    desk, plan = planned()
    for _ in range(8):
        desk.order(1, "low", due=day(3))
    assert desk.state.position.revision > plan.basis.revision
    assert (plan.parameters["lead_time"], desk.solve().parameters["lead_time"]) == (28, 3)


@pytest.mark.parametrize("policy", ["dp", "service_level"])
def test_many_classes_with_fine_steps_give_a_plan_that_the_bus_can_carry(policy):
    size = {"law": "uniform", "min": 1, "max": 900}
    classes = {
        f"c{rank}": {"unit_price": rank, "orders_per_period": 0.2, "size": size, "lead_time": 2}
        for rank in range(1, 201)
    }
    plant = {"planning": {"window": 3 if policy == "dp" else 400}}
    desk, plan = planned(9000, 400, plant, policy=policy, classes=classes, step="0.001")
    assert len(json.dumps(plan.as_message())) < 700_000
    desk.order(18_000, unit_price=900, due=day(2))
    outcomes = [desk.order(450, name)["outcome"] for name in ("c1", "c200")]
    assert outcomes == ["rejected", "accepted"]

"""Plants with odd settings, drawn at random: each is planned, and its plans can decide."""

import json
from random import Random

import pytest

from benchmarks.network.works import Works
from planners import PlanningError

PARTS = ["A", "B", "LINE"]


def classes(pick, **more):
    def one():
        size = {"law": "table", "values": pick([[1, 2], [1, 40]]), "chances": [0.7, 0.3]}
        rate = pick([0, 0.01, 1, 6])
        return {"unit_price": pick([0, 5, 100, 1e6]), "orders_per_period": rate, "size": size}

    return {
        name: one() | {"lead_time": pick([0, 0, 2, 30])} | more for name in pick(["", "x", "xy"])
    }


def plant(random):
    pick = random.choice

    def stock():
        own = {"classes": classes(pick, **pick([{}, {"min_fill_rate": 0.8}]))}
        odd = [{}, {"replenish_days": pick([0, 2])}, {"end_value": pick(["none", 3])}]
        odd += [{"mode": "advise"}, {"policy": "fcfs"}, {"holding_cost": 1}, {"step": 0.5}]
        return {"unit_cost": pick([0, 10]), **own, **pick(odd)}

    def product(usable):
        def way():
            uses = {name: pick([1, 1, 0.5, 3]) for name in random.sample(usable, pick([1, 2, 3]))}
            return {"uses": uses, "cost": pick([0, 7]), "days": pick([0, 0, 1, 20])}

        ways = [way() for _ in range(pick([1, 2]))]
        return {"ways": ways, "late_cost": pick([0, 2, 1e4]), "classes": classes(pick)}

    return {
        "calendar": pick([{}, {"period": "week"}, {"workdays": ["mon", "tue", "thu"]}]),
        "planning": {"window": pick([1, 2, 4])},
        "resources": {
            "A": stock(),
            "B": stock(),
            "LINE": {"model": "capacity", "classes": classes(pick)},
        },
        "products": {"P": product(PARTS), "Q": product([*PARTS, "P"])},
    }


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(16))
def test_it_is_planned(seed):
    random = Random(seed)
    works = Works(plant(random))
    for part in random.sample(PARTS, random.choice([2, 3, 3])):
        days = random.choice([[], [0], [3], range(12)])
        works.supply(part, dict.fromkeys(days, random.choice([1, 8, 10**6])))
    plans = works.solve()
    for name, plan in plans.items():
        assert not isinstance(plan, PlanningError)
        json.dumps(plan.as_message(), allow_nan=False, default=str)
        works.take(plan)
        assert works.states[name].plan.version == 1
        if "expected_sales" in plan.summary:
            assert 0 <= plan.summary["expected_sales"] <= plan.summary["expected_demand"] * 1.001
    assert works.order("Q", 1, 50)["confirmed"] in (0, 1)

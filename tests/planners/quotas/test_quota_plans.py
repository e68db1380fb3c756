from functools import cache

import numpy as np
import pytest

from decision_engine import step
from decision_engine.replanning import plan_due
from planners import solve
from tests.support.desk import Desk, day, lines_of
from tests.support.stock import possible_orders

DAYS = 7


def small_case(seed):
    """One week, one lot, and a quota for one of two classes. No order waits."""
    random = np.random.default_rng(seed)
    classes = {
        name: {
            "unit_price": int(random.integers(5, 60)),
            "orders_per_period": float(random.uniform(0.15, 0.5)),
            "size": {"law": "table", "values": [1, 2], "chances": [0.6, 0.4]},
        }
        for name in ("a", "b")
    }
    least, more, release = (int(random.integers(*ends)) for ends in ((1, 4), (1, 3), (0, 4)))
    minimum = {"at_least": least, "release_days": release}
    quota = [minimum, {"at_most": least + 1}, minimum | {"at_most": least + more}][seed % 3]
    resource = {
        "plant": {"planning": {"window": DAYS}},
        "arrivals": "one_per_period",
        "end_value": "none",
        "classes": classes,
        "quotas": {"q": {"class": "a", "until": day(DAYS - 1), **quota}},
    }
    return int(random.integers(4, 8)), resource


def brute_force(supply, resource):
    """Every quantity for every order, as far as the quota leaves a choice."""
    quota = resource["quotas"]["q"]

    @cache
    def value(today, left, used):
        if today == DAYS:
            return 0
        is_kept = today < DAYS - quota.get("release_days", 0)
        kept = min(max(quota.get("at_least", 0) - used, 0), left) * is_kept
        total = idle = value(today + 1, left, used)
        for name, each, size, chance in possible_orders(resource):
            is_own = name == "a"
            most = min(size, left, quota.get("at_most", 99) - used if is_own else left - kept)
            total += chance * max(
                n * each["unit_price"] + value(today + 1, left - n, used + n * is_own) - idle
                for n in range(min(size, kept) * is_own, most + 1)
            )
        return total

    return value(0, supply, 0)


def earned_live(supply, resource):
    """The engine's exact expected profit over all sequences of orders, planning as it asks to."""
    desk = Desk(**resource)
    desk.supply({0: supply})
    desk.solve()
    known = {}

    def take(state, kind, **fields):
        return step(desk.plant, state, desk.records, desk.event(kind, **fields))

    def value(today, state):
        used = state.position.quota_use.used.values()
        key = (today, state.position.uncommitted, repr(list(used)), state.plan.basis.start)
        if today < DAYS and key not in known:
            desk.today = today
            idle = take(state, "clock.advanced").state
            if plan_due(desk.plant, idle):
                idle = step(desk.plant, idle, desk.records, solve(desk.plant, idle)).state
            branches = []
            for name, each, size, chance in possible_orders(resource):
                result = take(idle, "order.arrived", order="o", quantity=size, **{"class": name})
                sold = float(sum(lines_of(result.answers[0]).values()))
                branches.append((chance, sold * each["unit_price"], result.state))
            branches.append((1 - sum(branch[0] for branch in branches), 0, idle))
            known[key] = sum(
                p * (earned + value(today + 1, after)) for p, earned, after in branches
            )
        return known.get(key, 0)

    desk.send("forecast.updated", classes={}, **{"from": day(DAYS), "to": day(60)})
    desk.solve()
    return value(0, desk.state)


def test_dp_is_within_a_hundredth_of_brute_force_on_average():
    shares = [earned_live(*case) / brute_force(*case) for case in map(small_case, range(9))]
    assert np.mean(shares) >= 0.99
    assert 0.97 <= min(shares) <= max(shares) <= 1 + 1e-9


def steady(price, units):
    return {"unit_price": price, "orders_per_period": units, "size": ONE}


ONE = {"law": "table", "values": [1], "chances": [1]}
WEEK = {"planning": {"window": 7}, "customers": {"C": {"class": "cheap"}}}


@pytest.mark.parametrize("whom", [{"class": "cheap"}, {"customers": ["C"]}])
@pytest.mark.parametrize("policy", ["dp", "sm1"])
def test_a_minimum_costs_the_margin_that_it_displaces(whom, policy):
    classes = {"dear": steady(100, 20), "cheap": steady(40, 20)}
    quotas = {"chain": whom | {"at_least": 50}}
    desk = Desk(plant=WEEK, policy=policy, classes=classes, quotas=quotas, end_value="none")
    desk.supply({0: 100})
    figures = desk.solve().summary["quotas"]["chain"]
    assert (figures["used"], figures["kept"], figures["to"]) == (0, 50, day(6))
    assert figures["expected_cost"] == pytest.approx(50 * (100 - 40), rel=0.01)


def test_demand_that_a_minimum_serves_is_not_protected_again():
    classes = {"dear": steady(100, 10), "cheap": steady(40, 5)}
    quotas = {"key": {"class": "dear", "at_least": 100}}
    desk = Desk(plant=WEEK, classes=classes, quotas=quotas, end_value="none")
    desk.supply({0: 160})
    desk.solve()
    assert desk.order(60, "cheap")["confirmed"] == 60


def test_a_maximum_on_capacity_costs_what_it_turns_away():
    quotas = {"dealer": {"class": "dear", "at_most": 20}}
    desk = Desk(plant=WEEK, model="capacity", classes={"dear": steady(100, 10)}, quotas=quotas)
    desk.supply(dict.fromkeys(range(7), 50))
    figures = desk.solve().summary["quotas"]["dealer"]
    assert (figures["left"], figures["expected_cost"]) == (20, pytest.approx(5000, rel=0.01))

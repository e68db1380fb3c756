import pytest

from planners import solve
from planners.capacity.outlook import streams_of
from planners.problem import Problem
from tests.support.desk import Desk, day

FOUR = {"law": "table", "values": [4], "chances": [1]}
NAMED = {"rush": {"unit_price": 100}, "filler": {"unit_price": 20}}


def shop(days=15, *, named=False, hours=8, **settings):
    """Each day two rush jobs of 4 hours due tomorrow, and one of 6 cheap hours due in 3 days."""
    desk = Desk(model="capacity", **settings)
    for today in range(days):
        desk.go_to(today)
        for name, size, price, lead in [("rush", 4, 100, 1)] * 2 + [("filler", 6, 20, 3)]:
            desk.order(size, name if named else None, unit_price=price, due=day(today + lead))
    desk.go_to(days)
    desk.supply(dict.fromkeys(range(days, days + 90), hours))
    return desk


def tomorrow(desk):
    """By class: its margin, mean size, rate and lead times."""
    plant, history = desk.plant, desk.records.recent_orders
    problem = Problem(plant.resources["PUMP"], desk.state, plant.calendar, plant.planning, history)
    return {
        each.name: (each.margin, each.size.mean, round(each.rates[1]), set(each.lead_times or ()))
        for each in streams_of(problem, 2)
    }


def test_each_price_tier_has_its_own_rate_size_and_lead_times():
    assert tomorrow(shop()) == {"tier-1": (100, 4, 2, {1}), "tier-2": (20, 6, 1, {3})}


@pytest.mark.parametrize("policy", ["dp", "dcap"])
@pytest.mark.parametrize(("hours", "outcome"), [(6, "rejected"), (40, "accepted")])
def test_cheap_work_is_turned_down_only_where_dear_work_needs_the_hours(policy, hours, outcome):
    desk = shop(hours=hours, policy=policy)
    assert desk.solve().summary["learned"] == ["tier-1", "tier-2"]
    assert desk.order(4, unit_price=100, due=day(16))["outcome"] == "accepted"
    cheap = desk.order(14, unit_price=20, due=day(18))
    assert (cheap["outcome"], cheap["policy"]) == (outcome, policy)


def test_half_the_demand_is_heeded_until_capacity_is_seen_to_be_short():
    def heeded(desk):
        summary = desk.solve().summary
        return summary["shortage_evidence"], round(summary["demand"] / 28)

    assert heeded(shop(hours=15)) == (1, 14)
    desk = shop(hours=20)
    assert heeded(desk) == (0, 7)
    assert desk.order(21, unit_price=100)["outcome"] == "rejected"
    assert heeded(desk)[0] == 1


def test_too_short_a_history_gives_no_plan():
    desk = shop(6)
    assert solve(desk.plant, desk.state, desk.records.recent_orders) is None


def test_any_given_rate_is_all_that_is_expected():
    rush = {"unit_price": 90, "orders_per_period": 5, "size": FOUR}
    assert tomorrow(shop(named=True, classes=NAMED | {"rush": rush})) == {"rush": (90, 4, 5, set())}
    desk = shop(named=True, classes=NAMED)
    assert tomorrow(desk) == {"rush": (100, 4, 2, {1}), "filler": (20, 6, 1, {3})}
    desk.send("forecast.updated", classes={"rush": rush}, **{"from": day(30)})
    assert tomorrow(desk) == {}


def test_a_forecast_of_no_classes_ends_learned_demand():
    desk = shop()
    desk.send("forecast.updated", classes={}, **{"from": day(16)})
    assert [rate for _, _, rate, _ in tomorrow(desk).values()] == [0, 0]


def test_a_class_with_a_service_level_stays_whole_and_keeps_it():
    desk = Desk(model="capacity", classes={"key": {"service_level": 0.9}, "other": {}})
    for today in range(15):
        desk.go_to(today)
        for name in ("key", "other"):
            desk.order(4, name, unit_price=100 if today % 2 else 30)
    desk.supply(dict.fromkeys(range(14, 90), 6))
    summary = desk.solve().summary
    assert set(summary["learned"]) == {"key", "other-1", "other-2"}
    assert list(summary["service_bonus"]) == ["key"]

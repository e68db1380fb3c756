import numpy as np
import pytest

from decision_engine.models.stock.settings import StockSettings
from decision_engine.schema.calendar import Calendar
from planners.fitting.classes import PastOrder, fit_classes
from planners.laws import distribution
from tests.support.desk import START

CALENDAR = Calendar()
DAY = 86_400
MONDAY = CALENDAR.midnight(START.toordinal())


def orders_of(days, rate, price=10, size=5, name=None, week=(1,) * 7, seed=0):
    """Poisson arrivals on ``days``, with sizes of 1 plus a Poisson count."""
    random = np.random.default_rng(seed)
    return [
        PastOrder(MONDAY + (day + random.random()) * DAY, 1 + random.poisson(size - 1), price, name)
        for day in days
        for _ in range(random.poisson(rate * week[day % 7]))
    ]


def fit(orders, today=84, period="day", **resource):
    settings, calendar = StockSettings.model_validate(resource), Calendar(period=period)
    classes = fit_classes(
        sorted(orders, key=lambda o: o[0]), settings, calendar, MONDAY + today * DAY
    )
    StockSettings.model_validate(
        resource | {"classes": {k: c.model_dump() for k, c in classes.items()}}
    )
    return classes


def rate_of(classes):
    return sum(each.orders_per_period for each in classes.values())


def demand_of(classes):
    return sum(each.orders_per_period * distribution(each.size).mean for each in classes.values())


def test_each_price_tier_gets_its_own_rate_and_sizes():
    classes = fit(orders_of(range(84), 10, 20, 3) + orders_of(range(84), 4, 12.5, 60, seed=1))
    found = [
        (float(each.unit_price), each.orders_per_period, distribution(each.size).mean)
        for each in classes.values()
    ]
    assert np.array(found) == pytest.approx(np.array([(20, 10, 3), (12.5, 4, 60)]), rel=0.1)
    assert [each.weekday for each in classes.values()] == [None, None]


def test_any_number_of_prices_makes_a_few_tiers_that_keep_the_revenue():
    prices = np.random.default_rng(1).lognormal(3, 0.5, 5000)
    orders = [
        o._replace(unit_price=p) for o, p in zip(orders_of(range(84), 20), prices, strict=False)
    ]
    classes = fit(orders)
    revenue = sum(float(each.unit_price) * demand_of({"": each}) for each in classes.values())
    assert len(classes) == 6
    assert revenue == pytest.approx(sum(o.unit_price * o.quantity for o in orders) / 84, rel=0.03)


def test_a_listed_class_is_learned_by_name_and_keeps_its_costs():
    orders = orders_of(range(84), 5, 9, name="key") + orders_of(range(84), 8, 9, seed=1)
    classes = fit(orders, classes={"key": {"unit_price": 9, "late_cost": 3}, "tier-1": {}})
    assert {name: (round(c.orders_per_period), c.late_cost) for name, c in classes.items()} == {
        "key": (5, 3),
        "tier-1+": (8, None),
    }


def test_a_class_is_cut_into_tiers_unless_it_has_a_minimum_fill_rate():
    orders = orders_of(range(84), 2, 9, name="key") + orders_of(range(84), 2, 20, name="key")
    assert list(fit(orders, classes={"key": {}})) == ["key-1", "key-2"]
    assert list(fit(orders, classes={"key": {"min_fill_rate": 0.9}})) == ["key"]


def test_weekdays_are_learned_with_closed_ones_and_a_class_of_its_own():
    week, fridays = (2.1, 1.4, 1.4, 1.4, 0.7, 0, 0), (0, 0, 0, 0, 7, 0, 0)
    [usual] = fit(orders_of(range(84), 100, week=week)).values()
    assert usual.weekday == pytest.approx(week, abs=0.15)
    assert (usual.weekday[5:], usual.orders_per_period) == ((0, 0), pytest.approx(100, rel=0.05))
    both = orders_of(range(84), 20, week=week) + orders_of(range(84), 2, 30, week=fridays)
    assert fit(both)["tier-1"].weekday == pytest.approx(fridays, abs=0.1)


def test_a_given_season_is_not_counted_twice():
    season = [4, 4, 4, *[1] * 9]
    classes = fit(orders_of(range(84), 20, name="key"), classes={"key": {"season": season}})
    assert rate_of(classes) == pytest.approx(5, rel=0.1)


def test_a_new_item_is_rated_over_its_own_life_and_not_by_its_first_days_backlog():
    orders = orders_of([70], 500) + orders_of(range(71, 84), 20)
    assert rate_of(fit(orders)) == pytest.approx(20, rel=0.1)


def test_a_sparse_items_rate_is_right_on_average():
    fits = [fit(orders_of(range(84), 0.2, seed=seed)) for seed in range(100)]
    assert np.mean([rate_of(each) for each in fits if each]) == pytest.approx(0.2, rel=0.08)


@pytest.mark.parametrize(
    "orders",
    [
        [],
        orders_of([83], 2000),
        orders_of(range(79, 84), 10),
        orders_of([10, 50], 30),
        orders_of(range(84), 1)[::14],
    ],
    ids=["none", "one day", "under a week", "two busy days", "a handful"],
)
def test_too_little_history_gives_no_classes(orders):
    assert fit(orders) == {}


def test_a_very_busy_item_needs_only_one_whole_day():
    assert rate_of(fit(orders_of([82, 83], 2000))) == pytest.approx(2000, rel=0.1)


@pytest.mark.parametrize(("quantity", "price"), [(80_000, 10), (5, 1e6), (80_000, 1e6), (9e14, 0)])
def test_one_freak_order_hardly_moves_the_forecast(quantity, price):
    orders = orders_of(range(84), 3)
    classes = fit([*orders, PastOrder(MONDAY + 83.5 * DAY, quantity, price, None)])
    assert demand_of(classes) == pytest.approx(demand_of(fit(orders)), rel=0.05)
    assert max(each.unit_price for each in classes.values()) <= 30


def test_large_orders_that_recur_are_no_freaks():
    large = [PastOrder(MONDAY + day * DAY, 1000, 10, None) for day in (20, 40, 60, 80)]
    assert demand_of(fit(orders_of(range(84), 3) + large)) == pytest.approx(15 + 4000 / 83, rel=0.1)


def test_a_shutdown_is_not_low_demand_but_gaps_between_bursts_count():
    assert rate_of(fit(orders_of([*range(50), *range(71, 84)], 10))) == pytest.approx(10, rel=0.1)
    assert rate_of(fit(orders_of(range(0, 84, 10), 100))) == pytest.approx(10, rel=0.15)


def test_a_lasting_change_of_level_or_price_is_followed():
    before = orders_of(range(49), 10)
    assert rate_of(fit(before + orders_of(range(49, 84), 30))) == pytest.approx(30, rel=0.12)
    assert rate_of(fit(before)) < 1
    dearer, cheaper = fit(before + orders_of(range(49, 84), 10, price=12)).values()
    assert dearer.orders_per_period > 9 * cheaper.orders_per_period


def test_rates_are_for_a_period_and_one_per_period_is_kept_to():
    orders = orders_of(range(84), 10)
    assert rate_of(fit(orders, period="week")) == pytest.approx(70, rel=0.1)
    assert rate_of(fit(orders, arrivals="one_per_period")) == pytest.approx(1)


@pytest.mark.parametrize("seed", range(40))
def test_odd_histories_give_valid_classes_and_never_more_orders_than_the_busiest_day(seed):
    random = np.random.default_rng(seed)
    days = random.choice(random.integers(0, 85, 12), random.integers(8, 60))
    orders = [
        PastOrder(MONDAY + day * DAY, *random.choice([0.001, 1, 7, 1e9], 1), price, name)
        for day in days
        for price, name in [(random.choice([0, 1e-4, 3, 1e12]), random.choice([None, "a", "b"]))]
    ]
    listed = {"a": {"weekday": random.choice([0, 1], 7).tolist()}, "b": {"season": [0] * 12}}
    assert 0 <= rate_of(fit(orders, step="0.001", classes=listed)) <= 2 * np.bincount(days).max()

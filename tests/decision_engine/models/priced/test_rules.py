from decimal import Decimal

import pytest

from decision_engine import RefusalError
from tests.support.desk import Desk, day, lines_of

Z = [1.567661e6, 0.910744e6, 0.458939e6, 0.174749e6]
CENT = Decimal("0.01")


def line(supply=None, *, planned=True, **more):
    demand = [{"law": "uniform", "max": most} for most in (1.2, 0.8, 0.45, 0.2)]
    desk = Desk(model="priced", elasticity=1.289, demand=demand, demand_scale=1e6, **more)
    desk.supply(supply or {3: 1000})
    if planned:
        desk.solve()
    return desk


def price(desk, due=3, **terms):
    return desk.send("quote.requested", quantity=1, due=day(due), **terms)[0]["unit_price"]


def buy(desk, quantity, due=3, **terms):
    return desk.order(quantity, due=day(due), **{"unit_price": price(desk, due)} | terms)


def formula(stage, capacity):
    return pytest.approx(Decimal((Z[stage] / capacity) ** (1 / 1.289)), rel=Decimal("1e-5"))


def test_the_price_follows_the_periods_and_the_capacity_left():
    desk = line({0: 100, 1: 200, 2: 300, 3: 400, 9: 500})
    prices = [price(desk, due) for due in (0, 1, 2, 3, 9)]
    assert prices == [formula(*each) for each in [(3, 100), (2, 200), (1, 300), (0, 400), (0, 500)]]


def test_an_order_is_taken_at_the_quoted_price_and_not_below():
    desk = line()
    [quote] = desk.send("quote.requested", quantity=10, due=day(3))
    assert (quote["outcome"], lines_of(quote)) == ("accepted", {3: 10})
    cheap = buy(desk, 10, unit_price=quote["unit_price"] - Decimal("1e-9"))
    assert (cheap["outcome"], str(quote["unit_price"]) in cheap["reason"]) == ("rejected", True)
    assert buy(desk, 10, unit_price=quote["unit_price"])["outcome"] == "accepted"
    with pytest.raises(RefusalError, match="unit_price: give it"):
        desk.send("order.arrived", order="x", quantity=1, due=day(3))


def test_a_price_holds_for_its_period_whatever_sells():
    desk = line()
    first = price(desk)
    seq = buy(desk, 600)["seq"]
    desk.supply({3: 400}, through_seq=seq)
    assert price(desk) == first
    desk.go_to(1)
    assert price(desk) == formula(1, 400)


def test_new_capacity_changes_the_price_at_once():
    desk = line()
    seq = buy(desk, 600)["seq"]
    desk.supply({3: 900}, through_seq=seq)
    assert price(desk) == formula(0, 1500)


def test_returned_capacity_lowers_the_price_for_the_rest_of_the_period():
    desk = line()
    buy(desk, 1000, order="a")
    desk.go_to(1)
    assert price(desk) is None
    desk.send("order.cancelled", order="a", quantity=300)
    buy(desk, 100)
    desk.send("order.shipped", order="a", quantity=50)
    assert price(desk) == formula(1, 300)


def test_capacity_is_never_oversold_and_another_date_needs_latest():
    desk = line({3: 1000, 5: 2000})
    whole = buy(desk, 1001)
    assert (whole["outcome"], f"before {day(5)}" in whole["reason"]) == ("rejected", True)
    assert desk.quote(1001, due=day(3))["unit_price"] is None
    late = buy(desk, 1001, latest=day(5))
    assert (late["outcome"], lines_of(late)) == ("late", {5: 1001})
    assert lines_of(buy(desk, 1001, partial=True)) == {3: 1000}
    assert buy(desk, 1, unit_price=10**6, partial=True)["outcome"] == "rejected"
    assert desk.order(1, due=day(4), unit_price=10**6)["outcome"] == "rejected"


def test_an_agreed_price_stands_but_more_units_pay_todays():
    desk = line()
    agreed = price(desk)
    buy(desk, 900, order="a")
    [cut] = desk.send("order.changed", order="a", unit_price=agreed - CENT)
    desk.go_to(1)
    [fewer] = desk.send("order.changed", order="a", quantity=890, split=False)
    [more] = desk.send("order.changed", order="a", quantity=950)
    todays = price(desk)
    [cheap] = desk.send("order.changed", order="a", quantity=950, unit_price=todays - CENT)
    [paid] = desk.send("order.changed", order="a", quantity=950, unit_price=todays)
    changes = [each["changed"] for each in (cut, fewer, more, cheap, paid)]
    assert changes == [False, True, False, False, True]
    assert (price(desk), desk.free(3)) == (todays, 50)


def test_moving_an_order_pays_the_new_dates_price_and_frees_the_old():
    desk = line({2: 1000, 3: 100})
    buy(desk, 50, 2, order="a")
    assert not desk.send("order.changed", order="a", due=day(3))[0]["changed"]
    [moved] = desk.send("order.changed", order="a", due=day(3), unit_price=price(desk))
    assert (lines_of(moved), desk.free(2)) == ({3: 50}, 1000)


def test_a_weekly_line_serves_its_whole_week_at_one_price():
    desk = line({0: 100, 21: 1000}, plant={"calendar": {"period": "week"}})
    assert lines_of(buy(desk, 600, 24)) == {24: 600}
    desk.go_to(6)
    assert price(desk, 21) == formula(0, 1000)
    assert lines_of(buy(desk, 100, 6)) == {6: 100}
    desk.go_to(7)
    assert price(desk, 27) == formula(1, 400)


def test_no_price_is_below_the_floor():
    desk = line(min_price=100)
    assert price(desk) == formula(0, 1000)
    desk.go_to(3)
    assert price(desk) == 100


@pytest.mark.parametrize(("sold", "factor"), [(0, "0.9"), (990, "1.1")])
def test_steps_are_limited_in_each_period_also_across_downtime(sold, factor):
    desk = line(max_price_step=0.1)
    first = price(desk)
    if sold:
        buy(desk, sold)
    desk.go_to(3)
    assert price(desk) == pytest.approx(first * Decimal(factor) ** 3, rel=Decimal("1e-5"))


def test_a_fixed_price_is_that_of_the_first_selling_period():
    desk = line({5: 1000}, policy="fixed")
    buy(desk, 500, 5)
    desk.go_to(2)
    first = price(desk, 5)
    buy(desk, 400, 5)
    desk.go_to(5)
    assert price(desk, 5) == first


def test_with_no_plan_the_price_covers_the_costs():
    desk = line(planned=False, unit_cost=7, capacity_cost=2)
    decision = buy(desk, 5)
    assert (price(desk), decision["policy"], decision["confirmed"]) == (9, "fcfs", 5)


def test_the_opportunity_cost_is_the_revenue_that_the_units_would_have_earned():
    earning, power = 1.200191 * 1e6 ** (1 / 1.289), 1 - 1 / 1.289
    cost = line().quote(400, due=day(3))["explain"]["opportunity_cost"]
    assert cost == pytest.approx(earning * (1000**power - 600**power), rel=1e-5)

from datetime import date
from itertools import chain, combinations
from random import Random

import pytest

from connector.workbench.trial import run_trial, with_policy
from decision_engine import Plant, parse_event
from planners.run import hindsight_of, profit_of
from tests.support.desk import day

COIN = {"law": "table", "values": [0, 3], "chances": [0.5, 0.5]}


def story(seed):
    random = Random(seed)
    calendar, days = random.choice(
        [({}, 8), ({"workdays": ["mon", "tue", "thu", "fri"]}, 11), ({"period": "week"}, 50)]
    )
    settings = {
        "model": "lots",
        "setup_cost": random.choice([0, 4, 15, 60]),
        "holding_cost": random.choice([0, 1, 2]),
        "late_cost": random.choice([1, 3]),
        "max_late_periods": random.choice([0, 2, 30]),
        "classes": {f"c{lead}": {"lead_time": lead, "demand": COIN} for lead in (1, 3)},
    }
    events = []
    for arrives in sorted(random.randrange(days) for _ in range(random.randint(1, 8))):
        order = {"class": random.choice(["c1", "c3"]), "quantity": random.randint(1, 5)}
        if random.random() < 0.4:
            order[random.choice(["due", "latest"])] = day(arrives + random.randint(1, days // 2))
        events.append({"type": "order.arrived", "time": f"{day(arrives)}T09:00", **order})
    events.append({"type": "clock.advanced", "time": f"{day(days)}T23:00"})
    return Plant.model_validate({"calendar": calendar, "resources": {"A": settings}}), [
        parse_event({"id": n, "order": n, "resource": "A", **each}) for n, each in enumerate(events)
    ]


def least_cost(run):
    """Every set of lots, with each order in whichever of them suits it best."""
    settings, period_of = run.settings, run.calendar.period_of
    days = range(run.first_day, run.last_day + 8)
    worked = sorted({period_of(each) for each in days if run.calendar.working.is_workday(each)})
    end = period_of(run.last_day) + 1

    def cost_in(order, lot):
        due, latest = period_of(order.promise.lines[0][0]), order.terms.latest
        waited = sum(due <= each < lot for each in worked)
        if lot <= period_of(order.day) or waited > settings.max_late_periods:
            return float("inf")
        if latest and lot > period_of(latest):
            return float("inf")
        early = 0 if lot == end else settings.holding_cost * (due - lot)
        return float(order.confirmed * max(early, settings.late_cost * (lot - due)))

    periods = [each for each in worked if each < end]
    costs = [
        {lot: cost_in(order, lot) for lot in (*periods, end)}
        for order in run.orders
        if order.promise.lines
    ]
    return min(
        float(settings.setup_cost) * len(lots)
        + sum(min(each[lot] for lot in (*lots, end)) for each in costs)
        for lots in chain(*(combinations(periods, n) for n in range(len(periods) + 1)))
    )


@pytest.mark.parametrize("seed", range(60))
def test_hindsight_is_the_cheapest_of_all_sets_of_lots(seed):
    plant, events = story(seed)
    plain, planned = (run_trial(with_policy(plant, p), events)["A"] for p in ("lot_for_lot", "xt"))
    best = hindsight_of(plain)
    assert -profit_of(best) == least_cost(plain)
    assert profit_of(best) >= max(profit_of(plain), profit_of(planned))
    arrived = {order.order: order.day for order in plain.orders}
    for lot in best.notices:
        assert date.fromisoformat(lot["date"]).toordinal() > max(map(arrived.get, lot["orders"]))

"""What was earned is checked against real runs, one under each rule."""

from contextlib import closing

import pytest

from connector.live.earnings import books
from connector.live.earnings.counting import Counter
from connector.live.earnings.statement import posted, up_to_now
from connector.live.operations.earned import statement_lines
from connector.live.store import ConflictError, formats, open_store
from connector.live.worker import retention
from connector.offline.replay import Replay
from connector.settings import Settings
from connector.workbench.trial import run_trial, with_policy
from decision_engine import ledger, parse_event
from planners.run import profit_of
from tests.support.desk import START, day
from tests.support.servers import store_url
from tests.support.worlds import PRICES, feed, plant_of, real_run, stock, world

SCARCE = {0: 50, 7: 50}
CLASSES = stock()["classes"]
WAYS = [{"uses": {"A": 1, "B": 2}, "cost": 1}, {"uses": {"C": 1}, "cost": 5}]
WORLDS = {
    "stock": (plant_of({"A": stock(), "B": stock()}), {"A": SCARCE, "B": {0: 90}}, None),
    "weekly": (
        plant_of({"A": stock()}, calendar={"clock": "events", "period": "week"}),
        {"A": {0: 15, 7: 15}},
        None,
    ),
    "capacity": (
        plant_of({"A": {"model": "capacity", "unit_cost": 10, "classes": CLASSES}}),
        {"A": dict.fromkeys(range(20), 8)},
        None,
    ),
    "products": (
        plant_of(
            {name: {"unit_cost": 3, "holding_cost": 0.1} for name in "ABC"},
            {"KIT": {"ways": WAYS, "late_cost": 2, "classes": CLASSES}},
        ),
        {"A": {0: 40}, "B": {0: 60, 5: 40}, "C": {0: 30}},
        ["KIT"],
    ),
}


def profit_under(plant, events):
    runs = run_trial(plant, map(parse_event, events))
    return float(sum(map(profit_of, runs.values())))


def statement_of(plant, events, first=None, last=None):
    with real_run(plant, events) as store:
        return up_to_now(plant, store, first, last)


def about(offset, kind, name="SO-X", clock="20:00:00", **fields):
    common = {"id": f"{kind}-{name}-{offset}", "type": kind, "time": f"{day(offset)}T{clock}"}
    return {**common, "resource": "A", "order": name, **fields}


def supply(offset, quantity, **fields):
    lines = [{"date": day(offset), "quantity": quantity}]
    return about(offset, "atp.updated", clock="01:00:00", supply=lines, **fields)


def spot(offset, name="SO-X", quantity=20):
    return about(offset, "order.arrived", name, quantity=quantity, **{"class": "spot"})


@pytest.mark.parametrize("kind", WORLDS)
def test_the_gain_is_the_difference_between_two_real_runs(kind):
    plant, supplied, ordered = WORLDS[kind]
    events = list(world(1, supplied, ordered))
    first_come = [profit_under(with_policy(plant, x), events) for x in ("fcfs", "fcfs_backorder")]
    gain = profit_under(plant, events) - max(first_come)

    total = statement_of(plant, events).total

    assert abs(gain) > 20
    assert total.gain == pytest.approx(gain, rel=0.005)
    assert not total.unsure


@pytest.mark.parametrize("repromise", ["propose", "auto"])
def test_cancellations_give_back_what_each_rule_had_promised(repromise):
    def margin_under(policy):
        with real_run(plant_of({"A": {**item, "policy": policy}}), events) as store:
            orders = [formats.decode_order(row[-1]) for row in store.rows("orders", "A")]
        return float(sum((x.terms.unit_price - 10) * ledger.total(x.open) for x in orders))

    item = stock(holding_cost=0, late_cost=0, repromise=repromise)
    events = list(world(3, {"A": {0: 80}}, cancelled=0.4))

    total = statement_of(plant_of({"A": item}), events).total

    assert (total.margin, total.first_come_margin) == (margin_under("dp"), margin_under("fcfs"))


def test_an_erp_that_ships_and_restates_its_supply_daily_changes_nothing():
    plant, events = plant_of({"A": stock()}), list(world(1, {"A": {0: 90}}, days=7, notice=0))
    with real_run(plant, events[:1]) as store:
        run, free = Replay(plant, store), 90
        for event in events[1:]:
            [answer] = (x for x in feed(run, [event]) if x["type"] == "order.decided")
            free -= answer["confirmed"]
            then = {"time": event["time"], "resource": "A"}
            shipment = {"id": f"s{event['id']}", "type": "order.shipped", "order": event["order"]}
            left = [{"date": event["time"][:10], "quantity": free}]
            snapshot = {"id": f"u{event['id']}", "type": "atp.updated", "supply": left}
            feed(run, [shipment | then, snapshot | then])
        total = up_to_now(plant, store, None, None).total

    assert total.first_come_margin == statement_of(plant, events).total.first_come_margin
    assert total.first_come_fill_rate > total.fill_rate
    assert not total.unsure


def test_advise_mode_shows_what_the_policy_would_have_earned():
    events = list(world(1, {"A": {0: 90}}, days=7))
    deciding = statement_of(plant_of({"A": stock()}), events)

    advising = statement_of(plant_of({"A": stock(mode="advise")}), events)

    assert advising.is_advice
    assert not deciding.is_advice
    assert advising.total.gain == deciding.total.gain != 0
    assert advising.margin_as_decided == advising.total.first_come_margin


def test_stock_that_is_still_kept_back_is_counted_at_the_end_of_the_span():
    plant = plant_of({"A": stock(holding_cost=0)})
    key = about(2, "order.arrived", "SO-K", quantity=30, **{"class": "key"})
    events, first_day = [supply(0, 30), spot(0), key], START.toordinal()

    then = statement_of(plant, events, last=first_day).total
    now = statement_of(plant, events).total

    assert (then.gain, then.kept_back, then.kept_back_cost) == (-20 * 15, 20, 200)
    assert (now.gain, now.kept_back) == (20 * 90 - 20 * 15, 0)
    assert statement_of(plant, events, first=first_day + 1).total.gain == 20 * 90


def test_a_refused_order_that_the_erp_strikes_out_would_have_stood():
    events = [supply(0, 30), spot(0), about(0, "order.cancelled", clock="20:00:05")]

    total = statement_of(plant_of({"A": stock(holding_cost=0)}), events).total

    assert (total.gain, total.fill_rate, total.first_come_fill_rate) == (-300, 0, 1)


def test_an_override_costs_what_its_units_would_have_earned():
    key = about(2, "order.arrived", "SO-K", quantity=30, **{"class": "key"})
    override = about(0, "order.overridden", clock="21:00:00", by="ann")

    statement = statement_of(
        plant_of({"A": stock(holding_cost=0)}), [supply(0, 30), spot(0), override, key]
    )

    assert (statement.total.gain, statement.total.overrides_cost) == (0, 20 * 90 - 20 * 15)
    assert "Overrides cost 1,500.00." in statement.sentences()


def test_a_maximum_costs_what_it_turns_away():
    quotas = {"cap": {"class": "spot", "at_most": 5, "per": "week"}}
    plant = plant_of({"A": stock(holding_cost=0, quotas=quotas)})

    total = statement_of(plant, [supply(0, 5000), spot(0)]).total

    assert (total.gain, total.quotas_cost) == (-15 * 15, 15 * 15)


def test_past_sales_are_not_the_sidecars_earnings():
    past = about(0, "order.adopted", "OLD", quantity=9, shipped=9, unit_price=50)

    total = statement_of(plant_of({"A": stock()}), [supply(0, 5000), past, spot(1)]).total

    assert (total.orders, total.margin) == (1, 20 * 15)


def test_a_late_shipment_breaks_its_promise():
    events = [supply(0, 500), spot(0, "A", 30), spot(0, "B", 10)]
    events += [about(0, "order.shipped", "A", "22:00:00"), about(1, "order.shipped", "B")]

    assert statement_of(plant_of({"A": stock()}), events).total.promises_kept == 0.75


@pytest.mark.parametrize(("lead_time", "kept"), [(None, 20), (3, 0)])
def test_reordering_makes_the_comparison_unsure(lead_time, kept):
    plant = plant_of({"A": stock(replenish_days=lead_time)})
    events = [supply(0, 25), spot(0), supply(1, 200)]

    statement = statement_of(plant, events)

    assert statement.unsure() == {"reordered": ["A"]}
    assert statement.total.kept_back == kept
    assert any("unsure" in line for line in statement_lines(statement))


def test_kept_units_that_spoil_are_not_missing_under_first_come_too():
    events = [supply(0, 30), spot(0), supply(1, 0), supply(2, 1000), spot(2, "SO-Y", 1000)]
    plant = plant_of({"A": stock(holding_cost=0)})

    statement = statement_of(plant, events)

    assert statement.total.first_come_margin == 1020 * 15
    assert "supply_fell" in statement.total.unsure


def test_orders_keep_the_prices_and_answers_of_their_time():
    plant, events = plant_of({"A": stock()}), list(world(1, {"A": SCARCE}))
    dearer = {name: {**each, "unit_price": 2 * PRICES[name]} for name, each in CLASSES.items()}
    today = plant_of({"A": stock(classes=dearer, policy="fcfs")})

    with real_run(plant, events) as store:
        assert up_to_now(today, store, None, None).total[:6] == pytest.approx(
            up_to_now(plant, store, None, None).total[:6]
        )


@pytest.mark.parametrize("kind", ["sqlite", "redis", "postgres"])
def test_the_totals_outlive_the_journal(kind, tmp_path, prefix):
    plant, supplied, ordered = WORLDS["products" if kind == "sqlite" else "stock"]
    limits = plant.retention.model_copy(update={"journal_days": 2.0})
    events = list(world(1, supplied, ordered, days=9, cancelled=0.2))
    settings = Settings.model_validate(
        {"store": {"url": store_url(kind, tmp_path)}, "bus": {"prefix": prefix}}
    )
    with closing(open_store(settings)) as store:
        run = Replay(plant, store)
        books.note_counting(store)
        for number, event in enumerate(events):
            feed(run, [event])
            for name in store.resources() if number % 4 == 0 else ():
                list(retention.tidy(store, limits, name, run.processor.forget))
            if number % 25 == 24:  # less often than the journal would be cut
                Counter(plant).post_all(store)
        partly = up_to_now(plant, store, None, None)
        Counter(plant).post_all(store)

        assert next(store.journal("A"))[0] > 1
        for statement in (partly, posted(store, None, None)):
            assert statement.total == statement_of(plant, events).total


def test_days_that_nobody_counted_are_said_to_be_missing():
    plant, events = plant_of({"A": stock()}), list(world(1, {"A": SCARCE}))
    limits = plant.retention.model_copy(update={"journal_days": 2.0})
    with real_run(plant, []) as store:
        run = Replay(plant, store)
        for event in events:
            feed(run, [event])
            list(retention.tidy(store, limits, "A", run.processor.forget))

        statement = up_to_now(plant, store, None, None)

    assert 0 < statement.total.orders < 15
    assert statement.unsure()["journal_cut"] == ["A"]


def test_two_planners_count_nothing_twice():
    plant, events = plant_of({"A": stock()}), list(world(1, {"A": SCARCE}, days=3))
    with real_run(plant, events) as store:
        [slower] = Counter(plant).unposted(store)
        Counter(plant).post_all(store)

        with pytest.raises(ConflictError):
            books.post(store, 0, *slower)
        Counter(plant).post_all(store)
        assert posted(store, None, None).total.orders == 9

"""A fact that comes spoiled is taken on the safe side, or leaves its resource in doubt."""

import json
from contextlib import closing

import pytest
from structlog.testing import capture_logs

from connector.live.operations.checks import _compare_with_settings
from connector.live.worker import processor
from connector.offline import recording
from connector.offline.replay import replay
from connector.settings import Settings
from tests.support.desk import day
from tests.support.history import differences
from tests.support.worker import Worker, as_bytes, event, supply

PLAIN = {"defaults": {"policy": "fcfs"}}
KIT = PLAIN | {"products": {"KIT": {"ways": [{"uses": {"PUMP": 1, "HOSE": 1}}]}}}


def order(name, quantity, **fields):
    return event(name, "order.arrived", order=name, quantity=quantity, unit_price=100, **fields)


def count(quantity, **fields):
    return supply("count", quantity) | {"time": f"{day(0)}T09:30:00"} | fields


def with_line(**line):
    return count(10, supply=[{"date": day(0), "quantity": 10}, line])


def run(events, tables=PLAIN):
    with capture_logs() as logs:
        bodies = list(replay(Settings.model_validate(tables).plant, map(as_bytes, events)))
    return list(map(json.loads, bodies)), [x for x in logs if x["log_level"] == "warning"]


def decided(answers, name):
    return next(x for x in answers if x["type"] == "order.decided" and x["order"] == name)


def then_orders(*facts, tables=PLAIN):
    later = [order("B", 100), supply("sound", 500, on=1), order("C", 30, on=1)]
    answers, warnings = run([supply("first", 100), *facts, *later], tables)
    assert decided(answers, "C")["confirmed"] == 30
    assert warnings
    return decided(answers, "B"), answers


ADOPTED = event(
    "x", "order.adopted", order="A", quantity=90, lines=[{"date": day(0), "quantity": 90}]
)
TAKEN = {
    "float noise": (count(10.000000000000004), 10),
    "a seq that was never given": (count(10, through_seq=7), 10),
    "two years ahead": (count(10, time="2029-01-04T08:00:00"), 10),
    "a used id": (count(10, id="first"), 10),
    "a bad cost": (count(10, stated_cost=-1), 10),
    "a bad lead time": (count(10, replenish_days="soon"), 10),
    "a shipment of an unknown order": (event("x", "order.shipped", order="A", quantity=90), 10),
    "a fraction shipped": (event("x", "order.shipped", order="A", quantity=60.5), 39),
    "a noisy shipment": (event("x", "order.shipped", order="A", quantity=60.00000000001), 39),
    "an adoption with no price": (ADOPTED, 10),
    "an adoption with bad terms": (ADOPTED | {"unit_price": "n/a", "due": "soon"}, 10),
    "an adoption off the step": (ADOPTED | {"quantity": 90.5, "class": "unknown"}, 10),
}
LOST = {
    "a line with no quantity": with_line(date=day(8), quantity=None),
    "a line with no date": with_line(date="soon", quantity=-5),
    "no time": count(10, time="yesterday"),
    "no id": count(10, id=None),
    "a misspelt type": count(10, type="atp.update"),
    "a bad seq": count(10, through_seq="x"),
    "a year behind": count(10, time="2026-01-04T09:30:00"),
    "cut short": as_bytes(count(10))[:-9],
    "too large": count(10, note="x" * 2**20),
    "too many lines": count(10, supply=[{"date": day(0), "quantity": 0}] * 10_001),
    "a shipment of who knows how much": event("x", "order.shipped", order="A"),
    "a shipment with a used id": event("first", "order.shipped", order="A", quantity=90),
    "an adoption that does not add up": ADOPTED | {"quantity": 1},
}


@pytest.mark.parametrize("case", TAKEN)
def test_a_fact_is_read_as_far_as_it_can_be(case):
    fact, left = TAKEN[case]
    assert then_orders(fact)[0]["confirmed"] == left


@pytest.mark.parametrize("case", LOST)
def test_a_lost_fact_leaves_supply_in_doubt_until_a_sound_update(case):
    answer, answers = then_orders(LOST[case])
    assert (answer["confirmed"], answer["code"]) == (0, "supply_in_doubt")
    assert {x["cause"] for x in answers if x["type"] == "supply.requested"} == {"fact_refused"}


def test_a_lower_seq_with_a_later_time_is_doubted_and_an_overtaken_update_is_not():
    before = [order("A", 10), count(90, id="newer", through_seq=1)]
    overtaken = count(10, through_seq=0, time=f"{day(0)}T09:10:00")
    assert then_orders(*before, overtaken)[0]["confirmed"] == 90
    assert then_orders(*before, overtaken | {"time": f"{day(0)}T09:40:00"})[0]["confirmed"] == 0


@pytest.mark.parametrize("seq", [0, 1, None])
def test_a_count_in_the_hour_that_comes_twice_is_not_lost(seq):
    def at(clock, message):
        return message | {"time": f"2027-10-31T{clock}:00"}

    events = [at("02:40", supply("a", 50, through_seq=0)), at("02:50", order("A", 10))]
    events += [at("02:05", supply("b", 0, through_seq=seq)), at("02:15", order("B", 40))]
    answers, _ = run(events, PLAIN | {"calendar": {"timezone": "Europe/Berlin"}})
    assert decided(answers, "B")["confirmed"] == 0


def test_an_update_from_before_the_lost_fact_does_not_end_the_doubt():
    clock = event("t", "clock.advanced", time=f"{day(0)}T09:40:00")
    earlier = count(100, id="earlier", time=f"{day(0)}T09:10:00")
    answer, answers = then_orders(clock, LOST["a bad seq"], LOST["a line with no date"], earlier)
    assert answer["confirmed"] == 0
    assert [x["time"][:10] for x in answers if x["type"] == "supply.requested"] == [day(0), day(1)]


def test_a_refused_request_harms_nothing():
    assert then_orders(order("A", -1), event("c", "order.cancelled"))[0]["confirmed"] == 100


def test_a_products_lost_shipment_puts_its_parts_in_doubt_and_so_its_own_orders():
    shipment = event("x", "order.shipped", resource="KIT", order="A", quantity=5)
    hoses, kit = supply("h", 100, resource="HOSE"), order("K", 1, resource="KIT")
    answer, answers = then_orders(hoses, shipment, kit, tables=KIT)
    assert answer["code"] == decided(answers, "K")["code"] == "supply_in_doubt"


def test_in_doubt_an_order_keeps_what_it_has_and_a_backorder_waits():
    changes = [
        event("less", "order.changed", order="A", quantity=8, due=day(3)),
        event("more", "order.changed", order="A", quantity=20),
        order("W", 5, backorder=True),
    ]
    tables = {"defaults": {"policy": "fcfs", "repromise": "auto"}}
    _, answers = then_orders(order("A", 10), LOST["no time"], *changes, tables=tables)
    met = {x["in_reply_to"]: (x["changed"], x["confirmed"]) for x in answers if "changed" in x}
    assert met == {"less": (True, 8), "more": (False, 8)}
    [filled] = [x for x in answers if x["type"] == "promise.changed"]
    assert (filled["order"], filled["in_reply_to"]) == ("W", "sound")


def settings_in(folder, tables=PLAIN):
    return Settings.model_validate(tables | {"store": {"url": f"sqlite:///{folder}/atp.db"}})


def test_doubt_outlasts_a_restart_repeats_its_answers_and_verifies(tmp_path):
    settings, bad = settings_in(tmp_path), LOST["a bad seq"]
    with closing(Worker(settings)) as worker:
        worker.handle(supply("first", 100))
        said = worker.bodies(bad)
    with closing(Worker(settings)) as worker:
        assert worker.handle(order("B", 1))[0]["code"] == "supply_in_doubt"
        assert (
            "'PUMP' is in doubt" in next(_compare_with_settings(settings.plant, worker.store)).text
        )
        worker.handle(count(50, id="sound"))
        assert worker.bodies(bad)[1:] == said[1:] != []
        assert worker.handle(order("C", 1))[0]["confirmed"] == 1
        assert differences(settings, recording.export(settings.plant, worker.store, ["PUMP"])) == []


def test_a_fact_that_fails_in_the_step_is_doubted(tmp_path, monkeypatch):
    def failing(unit, **options):
        return 1 / 0 if unit.event.id == "count" else handle(unit, **options)

    handle = processor.handle
    monkeypatch.setattr(processor, "handle", failing)
    with closing(Worker(settings_in(tmp_path))) as worker, capture_logs():
        answers = worker.handle(supply("first", 100), count(10), order("B", 100))
    assert [x["type"] for x in answers] == ["event.refused", "supply.requested", "order.decided"]
    assert answers[-1]["confirmed"] == 0


def test_one_stamp_months_ahead_does_not_spoil_a_replay():
    lines = [{"date": day(0), "quantity": 20}, {"date": day(19), "quantity": 50}]
    events = [count(0, supply=lines), order("typo", 1, on=300), order("A", 60, on=1)]
    answers, _ = run(
        [
            *events,
            count(0, id="next", supply=lines, time=f"{day(1)}T10:00:00"),
            order("B", 60, on=1),
        ]
    )
    assert decided(answers, "A")["code"] == "supply_in_doubt"
    assert decided(answers, "B")["lines"] == [{"date": day(1), "quantity": 20}]


@pytest.mark.parametrize(
    ("message", "key"),
    [
        (with_line(date=day(2), quantity=1, lot="7"), "supply.lot"),
        (ADOPTED | {"lines": [{"date": day(0), "quantity": 1, "bin": 2}]}, "lines.bin"),
        (event("f", "forecast.updated", classes={"key": {"factor": 3}}), "classes.factor"),
        (
            event("b", "basket.arrived", basket="B", lines=[order("1", 1, colour="red")]),
            "lines.colour",
        ),
    ],
)
def test_an_unknown_key_at_any_depth_is_named_once(message, key):
    _, warnings = run([message, message | {"id": "again"}])
    assert [each.get("field") for each in warnings].count(key) == 1


@pytest.mark.parametrize(("figure", "warnings"), [(100, 1), (40, 0), (170, 0)])
def test_a_figure_that_seems_to_be_stock_on_hand_is_named_once(figure, warnings):
    nights = [supply(f"night {on}", figure, on=on) for on in (1, 2)]
    _, said = run([supply("first", 100), order("A", 60, due=day(4)), *nights])
    assert sum("stock on hand" in each["event"] for each in said) == warnings


def kit_of(**uses):
    return {"products": {"KIT": {"ways": [{"uses": uses}], "repromise": "auto"}}}


BOTH = {"resources": {"PUMP": {}, "HOSE": {}, "SEAL": {}}}


@pytest.mark.parametrize(
    ("tables", "clash"),
    [
        ({"resources": {"PUMP": {}}} | kit_of(PUMP=1), "list that part again"),
        (BOTH | kit_of(HOSE=1, SEAL=1), None),
        (BOTH, "'KIT' is no longer in the settings, but has open orders"),
        ({"resources": BOTH["resources"] | {"KIT": {}}}, "restore the model"),
        (
            {
                "resources": {"PUMP": {}},
                "products": {
                    "KIT": {"ways": [{"uses": {"PUMP": 1}}]},
                    "HOSE": {"ways": [{"uses": {"PUMP": 1}}], "repromise": "auto"},
                },
            },
            "restore the model",
        ),
    ],
    ids=[
        "part removed",
        "part swapped",
        "product removed",
        "product now stock",
        "stock now product",
    ],
)
def test_changed_settings_are_named_and_cost_no_part_its_updates(tmp_path, tables, clash):
    with closing(Worker(settings_in(tmp_path, BOTH | kit_of(PUMP=1, HOSE=1)))) as worker:
        worker.handle(
            supply("p", 20), supply("h", 20, resource="HOSE"), order("K1", 10, resource="KIT")
        )
    settings = settings_in(tmp_path, tables)
    with closing(Worker(settings)) as worker:
        findings = [each.text for each in _compare_with_settings(settings.plant, worker.store)]
        answers = worker.handle(supply("none", -10, on=1, through_seq=1), order("B", 10, on=1))
    assert any(clash in each for each in findings) if clash else findings == []
    assert (answers[0]["type"], answers[0]["resource"], answers[0]["order"]) == (
        "promise.at_risk",
        "KIT",
        "K1",
    )
    assert answers[-1]["confirmed"] == 0
    assert "\\u001f" not in json.dumps([answers, findings])

"""Items, products and customers that change while the services run."""

import json
from contextlib import closing

import pytest

from connector.live.operations.master_data import lines_of, settings_named
from connector.live.store import open_store
from connector.live.store.catalogue import catalogue_in
from connector.live.worker import retention
from connector.offline import recording
from connector.offline.replay import Replay
from connector.settings import Settings
from decision_engine.catalogue import CATALOGUE
from decision_engine.catalogue.versions import unfit_changes
from tests.support.desk import day
from tests.support.history import differences
from tests.support.servers import store_url
from tests.support.worker import Worker, as_bytes, event, order, supply

FILED = {"resources": {"PUMP": {"unit_cost": 40, "classes": {"key": {"unit_price": 100}}}}}
KIT = {"ways": [{"uses": {"PUMP": 1, "HOSE": 2}}]}


def item(event_id, name="PUMP", on=0, **settings):
    return event(event_id, "resource.updated", resource=name, settings=settings, on=on)


def customer(event_id, name, **settings):
    return event(event_id, "customer.updated", resource=None, customer=name, settings=settings)


def quote(name, **fields):
    return event(name, "quote.requested", quantity=1, **fields)


def margin(worker, name, **fields):
    return worker.handle(quote(name, **fields))[0]["explain"]["margin"]


@pytest.fixture
def settings(request, tmp_path, prefix):
    url = store_url(getattr(request, "param", "sqlite"), tmp_path)
    return Settings.model_validate(FILED | {"store": {"url": url}, "bus": {"prefix": prefix}})


@pytest.fixture
def worker(settings):
    with closing(Worker(settings)) as worker:
        worker.handle(supply("s", 50))
        yield worker


every_store = pytest.mark.parametrize("settings", ["sqlite", "redis", "postgres"], indirect=True)


def test_keys_that_are_left_out_stay_and_null_returns_to_the_file(worker):
    [answer] = worker.handle(item("m1", unit_cost=55, classes={"spot": {"unit_price": 70}}))
    assert (answer["keys"], answer["version"]) == (["classes", "unit_cost"], 1)
    assert (margin(worker, "a", **{"class": "key"}), margin(worker, "b", **{"class": "spot"})) == (
        45,
        15,
    )
    worker.handle(item("m2", unit_cost=None, classes={"key": {"retired": True}}))
    assert margin(worker, "c", **{"class": "spot"}) == 30
    assert "is not a class" in worker.handle(quote("d", **{"class": "key"}))[0]["reason"]


def test_what_is_created_can_be_ordered_in_the_same_batch(worker):
    answers = worker.handle(
        item("m1", "HOSE", unit_cost=5),
        item("m2", "KIT", **KIT, classes={"key": {"unit_price": 200}}),
        customer("m3", "ACME", **{"class": "key"}),
        supply("h", 6, resource="HOSE"),
        event("o", "order.arrived", resource="KIT", order="K", quantity=9, customer="ACME"),
    )
    assert (answers[-1]["confirmed"], answers[-1]["explain"]["margin"]) == (3, 450)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (item("m", unit_cots=1), "did you mean 'unit_cost'"),
        (item("m", policy="magic"), "settings.policy"),
        (item("m", classes=7), "classes"),
        (item("m", model="capacity"), "has a ledger of the stock model"),
        (item("m", step=4), "does not fit"),
        (item("m", retired=True), "has open orders, such as 'A'"),
        (item("m", "HOSE", retired=True), "'KIT' is made of 'HOSE'"),
        (item("m", "HOSE", model="accounts"), "a part must be stock or capacity"),
        (item("m", "HOSE", ways=[{"uses": {"KIT": 1}}]), "is made of itself"),
        (item("m", "SET", ways=[{"uses": {"NOTHING": 1}}]), "which is unknown"),
        (customer("m", "ACME", klass="key"), "did you mean 'class'"),
    ],
)
def test_a_change_is_checked_first_and_a_refused_one_leaves_nothing(worker, change, cause):
    worker.handle(item("h", "HOSE"), item("k", "KIT", **KIT), order("A", 10))
    refusal, changed, decided = worker.handle(change, item("next", unit_cost=41), order("B", 1))
    assert cause in refusal["reason"]
    assert (changed["version"], decided["explain"]["margin"]) == (3, 59)


def test_a_retired_item_takes_no_order_but_still_its_facts(worker):
    worker.handle(item("m", retired=True))
    assert "is retired" in worker.handle(order("A", 1))[0]["reason"]
    assert worker.handle(supply("again", 7)) == []
    assert worker.handle(item("back", retired=False), order("B", 9))[-1]["confirmed"] == 7


@every_store
def test_every_worker_agrees_and_a_repeat_changes_nothing(settings, worker):
    with closing(Worker(settings, is_alone=False)) as other:
        first = worker.bodies(item("m1", unit_cost=55), item("m2", "HOSE"))
        assert other.handle(supply("h", 5, resource="HOSE")) == []
        other.handle(item("m3", unit_cost=60))
        assert worker.bodies(item("m1", unit_cost=55), item("m2", "HOSE")) == first
        assert margin(worker, "a", **{"class": "key"}) == 40
        worker.handle(customer("m4", "ACME", **{"class": "key"}))
        assert margin(other, "b", customer="ACME") == 40


@every_store
def test_a_recording_verifies_with_the_values_of_the_time_also_after_retention(settings):
    with closing(open_store(settings)) as store:
        run = Replay(settings.plant, store)
        events = [item("h", "HOSE"), item("k", "KIT", **KIT), supply("s", 500)]
        for on in range(0, 90, 5):
            events += [item(f"m{on}", on=on, unit_cost=40 + on), order(f"o{on}", 1, on=on)]
        for each in events:
            list(run.feed(as_bytes(each)))
            for name in store.resources():
                list(retention.tidy(store, settings.plant.retention, name, run.processor.forget))
        plant = catalogue_in(settings.plant, store)
        lines = list(recording.export(plant, store, ["PUMP"]))
        assert next(store.journal(CATALOGUE))[0] > 1
    assert (plant.settings_of("PUMP").unit_cost, "KIT" in plant.products) == (125, True)
    assert differences(settings, lines) == []
    assert differences(settings, [x.replace(b'"unit_cost":120', b'"unit_cost":1') for x in lines])


def test_a_change_brings_a_new_plan_only_where_it_matters(settings):
    rate = {"orders_per_period": 2, "size": {"law": "poisson", "mean": 3}}
    changes = [
        (item("m1", classes={"key": rate}), 0),
        (supply("s", 50), 1),
        (item("m2", description="Pump, 40 mm"), 0),
        (customer("m3", "ACME", **{"class": "key"}), 0),
        (item("m4", unit_cost=55), 1),
        (item("m5", classes={"key": {"unit_price": 120}}), 1),
        (item("m6", classes={"key": {"unit_price": 130}}), 1),
    ]
    with closing(open_store(settings)) as store:
        run = Replay(settings.plant, store)
        for change, plans in changes:
            kinds = [json.loads(body)["type"] for body in run.feed(as_bytes(change))]
            assert kinds.count("plan.published") == plans, change


def test_a_forecast_of_a_plain_quantity_is_rationed_by_the_settings_prices(settings):
    weeks = [{"from": day(7 * n), "to": day(7 * n + 6), "quantity": 100} for n in range(8)]
    events = [item("m", classes={"spot": {"unit_price": 45}}), supply("s", 120)]
    events += [event("f", "forecast.updated", demand=weeks), order("A", 20, "spot"), order("B", 20)]
    with closing(open_store(settings)) as store:
        run = Replay(settings.plant, store)
        plan, spot, key = [json.loads(x) for each in events for x in run.feed(as_bytes(each))][-3:]
    assert plan["parameters"]["demand"] == pytest.approx(800, rel=0.02)
    assert (spot["code"], key["confirmed"]) == ("reserved", 20)


def test_settings_show_where_each_value_came_from(settings, worker):
    worker.handle(
        item("m", classes={"spot": {"unit_price": 70}}), customer("c", "PUMP", description="A")
    )
    worker.handle(supply("s2", 5, stated_step=5))
    own, namesake = settings_named(settings, "PUMP")
    keys = ("unit_cost", "classes.spot.unit_price", "policy", "step")
    assert [own["sources"][key] for key in keys] == ["file", "event", "default", "supply update"]
    assert namesake["settings"]["description"] == "A"
    assert any(line.split() == ["unit_cost", "40", "file"] for line in lines_of(own))


def test_a_file_that_has_lost_a_part_of_a_loaded_product_stops_nothing(settings, worker):
    worker.handle(item("h", "HOSE"), item("k", "KIT", **KIT))
    other = Settings.model_validate({"store": {"url": settings.store.url}})
    with closing(Worker(other)) as restarted:
        assert restarted.handle(supply("h2", 5, resource="HOSE")) == []
        [fault] = unfit_changes(restarted.processor.plant)
    assert "'KIT' is not used" in fault

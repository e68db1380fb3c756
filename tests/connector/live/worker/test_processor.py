import tomllib
from contextlib import closing

import pytest

from connector.settings import Settings
from tests.support.plants import PUMP_TOML
from tests.support.worker import Worker, event, order, supply


@pytest.fixture
def settings(store_url, prefix):
    endpoints = {"store": {"url": store_url}, "bus": {"prefix": prefix}}
    return Settings.model_validate(tomllib.loads(PUMP_TOML) | endpoints)


@pytest.fixture
def worker(settings):
    with closing(Worker(settings)) as worker:
        worker.handle(supply("s", 10))
        yield worker


def test_a_repeated_event_gets_the_same_bytes_and_changes_nothing(worker, settings):
    first, same_batch = worker.bodies(order("a", 4), order("a", 4))
    with closing(Worker(settings)) as restarted:
        [respelt] = restarted.bodies(dict(reversed(order("a", "4.0").items())))
        assert first == same_batch == respelt
        assert restarted.handle(order("b", 10))[0]["confirmed"] == 6


def test_a_known_id_with_a_different_body_is_refused(worker):
    worker.handle(order("a", 4))
    refused, decided = worker.handle(order("a", 5), order("b", 10))
    assert (refused["type"], refused["reason"][:3]) == ("event.refused", "id:")
    assert decided["confirmed"] == 6


def test_a_refused_event_may_be_sent_again_under_its_id(worker):
    change = event("c", "order.changed", order="a", quantity=2)
    assert worker.handle(change)[0]["type"] == "event.refused"
    assert worker.handle(order("a", 4), change)[1]["confirmed"] == 2


def test_two_workers_on_one_resource_never_promise_a_unit_twice(worker, settings):
    with closing(Worker(settings)) as other:
        confirmed = [
            each.handle(order(f"o{turn}", 3))[0]["confirmed"]
            for turn, each in enumerate([worker, other] * 3)
        ]
    assert confirmed == [3, 3, 3, 1, 0, 0]


def test_an_update_counts_stored_and_uncommitted_movements_alike(worker):
    worker.handle(order("a", 1), order("b", 2))
    answers = worker.handle(order("c", 3), supply("s2", 9, through_seq=1), order("d", 10))
    assert answers[-1]["confirmed"] == 4


def test_a_shortage_finds_stored_and_uncommitted_orders_alike(worker):
    worker.handle(order("a", 5, "spot"))
    answers = worker.handle(order("b", 5), supply("s2", 2, through_seq=0))
    assert [(each["order"], each["short"]) for each in answers[1:]] == [("a", 5), ("b", 3)]

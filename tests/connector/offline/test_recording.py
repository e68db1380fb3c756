import json
import tomllib
from contextlib import closing

import pytest

from connector.errors import UsageError
from connector.live.store import formats
from connector.live.worker.retention import tidy
from connector.offline import recording
from connector.settings import Settings
from planners import solve
from tests.support.history import differences
from tests.support.plants import PUMP_TOML
from tests.support.worker import Worker, event, order, supply


def plant(store_url, prefix, **overrides):
    tables = tomllib.loads(PUMP_TOML) | {"store": {"url": store_url}, "bus": {"prefix": prefix}}
    tables["defaults"] |= overrides
    return Settings.model_validate(
        tables | {"retention": {"journal_days": 4, "closed_order_days": 9}}
    )


@pytest.fixture
def settings(store_url, prefix):
    return plant(store_url, prefix)


@pytest.fixture
def worker(settings):
    with closing(Worker(settings)) as worker:
        worker.handle(supply("s", 100))
        state = formats.decode_state(settings.plant, "PUMP", worker.store.load("PUMP"))
        worker.handle(solve(settings.plant, state).as_message())
        worker.handle(
            order("a", 10, "spot"), order("b", 10), event("c", "order.shipped", order="b")
        )
        yield worker


def export(settings, worker):
    return list(recording.export(settings.plant, worker.store, ["PUMP"]))


def test_a_recording_holds_the_plans_and_verifies(settings, worker):
    lines = export(settings, worker)
    assert "plan.published" in [json.loads(line)["type"] for line in lines]
    assert differences(settings, lines) == []


def test_an_altered_answer_is_shown(settings, worker):
    lines = [line.replace(b'"confirmed":10', b'"confirmed":9') for line in export(settings, worker)]
    [found] = differences(settings, lines)
    assert (found["recorded"][0]["confirmed"], found["replayed"][0]["confirmed"]) == (9, 10)


def test_other_settings_show_only_the_promises_that_would_change(settings, worker, prefix):
    other = plant(settings.store.url, prefix, policy="fcfs")
    [found] = differences(other, export(settings, worker))
    assert (found["event"], found["replayed"][0]["outcome"]) == ("a", "accepted")


@pytest.mark.parametrize(
    ("damage", "says"),
    [
        (lambda lines: lines[:-1], "cut short"),
        (lambda lines: [*lines[:3], lines[3][:50], *lines[4:]], "line 4 is damaged"),
        (lambda lines: [lines[0].replace(b"3", b"4"), *lines[1:]], "format 4"),
    ],
)
def test_a_damaged_recording_is_no_verified_one(settings, worker, damage, says):
    with pytest.raises(UsageError, match=says):
        differences(settings, damage(export(settings, worker)))


def test_retention_bounds_the_store_and_what_remains_still_verifies(settings, worker):
    store, sizes = worker.store, []
    for on in range(1, 41):
        worker.handle(
            order(f"o{on}", 1, on=on),
            event(f"x{on}", "order.cancelled", order=f"o{on - 2}", on=on),
            event(f"y{on}", "order.cancelled", order=f"o{on - 8}", on=on),
            supply(f"s{on}", 100 + on, on=on, through_seq=3 * on),
        )
        list(tidy(store, settings.plant.retention, "PUMP", worker.processor.forget))
        kept = (
            store.journal("PUMP"),
            store.recent_orders("PUMP", 0, 999),
            store.movements("PUMP", 0),
        )
        sizes.append([len(list(each)) for each in kept])
    assert sizes[-1] == sizes[-12]
    assert set(store.entries(["o1", "o34", "o36", "o40"])) == {"o36", "o40"}
    lines = export(settings, worker)
    assert (b"checkpoint" in lines[1], len(lines) > 16) == (True, True)
    assert differences(settings, lines) == []


def test_the_weekly_record_outlives_the_orders_in_the_store_and_in_a_checkpoint(settings, worker):
    for offset in (10, 30, 50):
        worker.handle(event(f"t{offset}", "atp.updated", on=offset, supply=[]))
        list(tidy(worker.store, settings.plant.retention, "PUMP", worker.processor.forget))
    assert worker.store.recent_orders("PUMP", 0, 10) == []
    weeks = formats.decode_state(settings.plant, "PUMP", worker.store.load("PUMP")).weeks
    assert (weeks[0].orders, weeks[0].units) == (2, 20)
    section = next(recording.read(export(settings, worker), "recording"))
    stored, _, _ = formats.decode_checkpoint(bytes(section.checkpoint))
    assert formats.decode_state(settings.plant, "PUMP", stored).weeks[0] == weeks[0]

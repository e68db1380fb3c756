"""Recordings of a store that two releases have written to."""

import json
import zipfile
from contextlib import closing

import pytest

from connector.offline import recording
from connector.settings import load_settings
from connector.wire import codec
from tests.support.history import differences
from tests.support.servers import ROOT
from tests.support.worker import Worker


@pytest.fixture
def recorded(tmp_path):
    """The settings, and the lines of the release's store with one order more."""
    with zipfile.ZipFile(ROOT / "tests" / "formats" / "v1" / "stock.zip") as files:
        files.extractall(tmp_path)
    settings = load_settings(tmp_path / "plant.toml")
    events = map(json.loads, (tmp_path / "recording.jsonl").read_bytes().splitlines())
    last = [each for each in events if each["type"] == "order.arrived"][-1]
    del last["recorded"]
    with closing(Worker(settings)) as worker:
        worker.handle(last | {"id": "new", "order": "new"})
        lines = recording.export(settings.plant, worker.store, worker.store.resources())
        return settings, [codec.decode(line) for line in lines]


def events_that_differ(settings, lines, **altered):
    orders = [each for each in lines if each["type"] == "order.arrived"]
    for each in orders[-2:]:
        each["recorded"]["answers"][0] |= altered
    return [each["event"] for each in differences(settings, map(codec.encode, lines))]


def test_wording_is_compared_only_where_this_release_answered(recorded):
    assert events_that_differ(*recorded) == []
    assert events_that_differ(*recorded, reason="Other words.") == ["new"]


def test_promises_are_compared_whichever_release_answered(recorded):
    assert len(events_that_differ(*recorded, confirmed=10**6)) == 2

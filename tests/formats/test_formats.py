"""What a released version stored must open, whole. Never rewrite the files of a released format."""

import json
import zipfile
from contextlib import closing
from pathlib import Path

import pytest

from connector.live.operations.inspection import status_of
from connector.live.operations.store_copy import copy_store
from connector.live.store import formats, open_store
from connector.offline import recording
from connector.settings import Settings, load_settings
from connector.wire import codec
from decision_engine.models import MODELS
from tests.support.history import demo_settings, differences, fill
from tests.support.servers import url_of
from tests.support.worker import Worker

RELEASED = sorted(Path(__file__).parent.glob("v*/*.zip"))


@pytest.mark.parametrize("model", MODELS)
def test_state_that_went_through_the_store_decides_as_state_kept_in_memory(model, tmp_path):
    settings = demo_settings(model, f"sqlite:///{tmp_path}/atp.db")
    with closing(open_store(settings)) as store:
        assert any(b'"order.released"' in each for each in fill(store, settings, model, 40))
        assert (
            differences(settings, recording.export(settings.plant, store, store.resources())) == []
        )


@pytest.mark.parametrize("archive", RELEASED, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_released_store_and_recording_open(archive, tmp_path):
    with zipfile.ZipFile(archive) as files:
        files.extractall(tmp_path)
    settings = load_settings(tmp_path / "plant.toml")
    lines = (tmp_path / "recording.jsonl").read_bytes().splitlines()
    assert differences(settings, lines) == []
    check_goes_on(settings, tmp_path, lines)


@pytest.mark.parametrize("kind", ["postgres", "redis"])
@pytest.mark.parametrize("archive", RELEASED, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_copy_of_a_released_store_opens(archive, kind, tmp_path, prefix, monkeypatch):
    with zipfile.ZipFile(archive) as files:
        files.extractall(tmp_path)
    monkeypatch.setenv("ATP_BUS__PREFIX", prefix)
    copy_store(load_settings(tmp_path / "plant.toml"), url_of(kind))
    monkeypatch.setenv("ATP_STORE__URL", url_of(kind))
    lines = (tmp_path / "recording.jsonl").read_bytes().splitlines()
    check_goes_on(load_settings(tmp_path / "plant.toml"), tmp_path, lines)


def check_goes_on(settings, tmp_path, lines):
    with closing(Worker(settings)) as worker:
        store = worker.store
        for then in codec.decode((tmp_path / "status.json").read_bytes()):
            assert status_of(settings.plant, store, then["resource"]).items() >= then.items()
            assert formats.decode_state(
                settings.plant, then["resource"], store.load(then["resource"])
            ).plan
        last = [each for each in map(json.loads, lines) if each["type"] == "order.arrived"][-1]
        assert worker.handle(last) == last.pop("recorded")["answers"]
        assert worker.handle(last | {"id": "new", "order": "new"})[0]["type"] == "order.decided"


def test_each_model_has_a_released_store():
    assert {path.stem for path in RELEASED} == {*MODELS, "network"}


def test_a_recording_from_before_backorders_without_a_plan_and_customers_verifies():
    lines = (Path(__file__).parent / "v1" / "unplanned.jsonl").read_bytes().splitlines()
    settings = Settings.model_validate({"resources": {"PUMP": {}}})
    assert differences(settings, lines) == []
    altered = [line.replace(b'"confirmed":6', b'"confirmed":7') for line in lines]
    assert differences(settings, altered) != []

import pytest

from connector.errors import UsageError, redact
from connector.settings import load_settings
from decision_engine.models import MODELS
from planners.registry import load_policy, policies_of


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "plant.toml").write_bytes(text.encode(encoding))
        return load_settings(tmp_path / "plant.toml")

    return load


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("[planning", "not valid TOML.*"),
        ("[planning]\nwindwo = 3", "planning: unknown key 'windwo'; did you mean 'window'"),
        ("[planning]\nwindow = 7\nfrozen = 8", "frozen .* at most window"),
        ('[calendar]\ntimezone = "Berlin"', "calendar.timezone: must be an IANA"),
        ('[bus]\nurl = "kafka://x"', "bus.url: must start with amqp://"),
        ('[resources.A]\nmodel = "x"', "resources.A.model: must be one of .*stock"),
        ('[resources.A]\npolicy = "best"', "resources.A.policy: must be one of dp"),
        ("[resources.A]\nholding_cost = nan", "resources.A.holding_cost: must be a finite"),
        ("[resources.A.classes.k]\norders_per_period = 1", "resources.A.classes.k: .*size"),
        ("resources = 3", "resources: "),
    ],
)
def test_bad_settings_name_the_file_the_key_and_the_fix(load, text, says):
    with pytest.raises(UsageError, match=rf"plant\.toml: .*{says}"):
        load(text)


def test_the_environment_overrides_any_key(load, monkeypatch):
    monkeypatch.setenv("ATP_BUS__URL", "redis://elsewhere")
    monkeypatch.setenv("ATP_BUS__PREFIX", "2027")
    monkeypatch.setenv("ATP_RESOURCES__PUMP_40__POLICY", "sm2")
    settings = load('[bus]\nurl = "amqp://here"\nshards = 2\n[resources.PUMP-40]\nunit_cost = 3')
    pump = settings.plant.resources["PUMP-40"]
    assert (settings.bus.url, settings.bus.prefix) == ("redis://elsewhere", "2027")
    assert (settings.bus.shards, pump.policy, pump.unit_cost) == (2, "sm2", 3)


def test_defaults_serve_unlisted_resources_and_fill_the_gaps_of_listed_ones(load):
    settings = load("[defaults]\nunit_cost = 1\nlate_cost = 2\n[resources.A]\nunit_cost = 5")
    assert (
        settings.plant.settings_of("B").unit_cost,
        settings.plant.settings_of("A").late_cost,
    ) == (1, 2)


def test_the_store_lies_beside_the_settings(load, tmp_path):
    assert load("").store.url == f"sqlite:///{tmp_path}/atp.db"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_settings_may_be_saved_as_windows_saves_them(load, encoding):
    assert list(load('[resources."Größe"]\r\nstep = 2\r\n', encoding).plant.resources) == ["Größe"]


@pytest.mark.parametrize("url", ["amqp://me:s3/cret@host", "amqp://me:s3cret@host:x", "me:s3cret"])
def test_a_bad_url_does_not_show_its_password(load, url):
    with pytest.raises(UsageError, match=r"bus\.url") as raised:
        load(f'[bus]\nurl = "{url}"')
    assert "s3" not in str(raised.value).partition("bus.url")[2]


def test_passwords_are_blanked():
    assert (
        redact("at redis://:a@b@host/0?password=c&x=1") == "at redis://:***@host/0?password=***&x=1"
    )


@pytest.mark.parametrize("model", MODELS)
def test_every_registered_policy_loads(model):
    assert all(callable(load_policy(model, name)) for name in policies_of(model))


def test_the_embedded_bus_lies_beside_the_settings(load, tmp_path):
    bus = load('[bus]\nurl = "sqlite:///atp-bus.db"').bus
    assert (bus.is_embedded, bus.url) == (True, f"sqlite:///{tmp_path}/atp-bus.db")
    assert not load("").bus.is_embedded


def test_a_unit_keeps_the_embedded_bus_in_its_state_folder(load, tmp_path, monkeypatch):
    monkeypatch.setenv("ATP_FALLBACK_STORE__URL", f"sqlite:///{tmp_path}/state/atp.db")
    bus = load('[bus]\nurl = "sqlite:///atp-bus.db"').bus
    assert bus.url == f"sqlite:///{tmp_path}/state/atp-bus.db"


@pytest.mark.parametrize("file", ["atp.db", "data/../atp.db"])
def test_the_embedded_bus_cannot_share_the_file_of_the_store(load, file):
    with pytest.raises(UsageError, match=r"bus\.url: names the same file as store\.url"):
        load(f'[bus]\nurl = "sqlite:///{file}"')

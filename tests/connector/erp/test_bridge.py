"""The relay with no Tryton to reach. tests/tryton has it with one."""

import pytest

from connector.errors import UsageError
from connector.settings import load_settings
from tests.support import servers
from tests.support.http import fetch
from tests.support.processes import Service, atp, wait_until
from tests.support.prometheus import assert_firing, scrape


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('url = "erp:8000"', "must start with http"),
        ('url = "https://relay:sesame@erp"', "must hold no account"),
        ('url = "http://erp:sesame"', "not a valid URL"),
        ("password = 736573616", "must be text"),
    ],
)
def test_a_bad_setting_is_named_and_no_password_shown(tmp_path, line, cause):
    (tmp_path / "plant.toml").write_text(f"[tryton]\n{line}")
    with pytest.raises(UsageError, match=cause) as error:
        load_settings(tmp_path / "plant.toml")
    assert "sesame" not in str(error.value)
    assert "736573616" not in str(error.value)


def test_it_asks_for_its_account(tmp_path):
    (tmp_path / "plant.toml").write_text('[tryton]\ndatabase = "erp"\nuser = "relay"')
    result = atp("bridge", "tryton", cwd=tmp_path)
    assert (result.returncode, "ATP_TRYTON__PASSWORD" in result.stderr) == (2, True)


def test_it_waits_for_a_tryton_that_is_down_and_says_so(tmp_path):
    port, url = servers.free_port(), f"http://127.0.0.1:{servers.free_port()}"
    (tmp_path / "plant.toml").write_text(
        f'[tryton]\nurl = "{url}"\ndatabase = "erp"\nuser = "relay"\npassword = "sesame"\n'
        f"[monitoring]\nbridge_port = {port}"
    )
    relay = Service(["bridge", "tryton", "-c", tmp_path / "plant.toml"], tmp_path / "log")
    try:
        wait_until(lambda: relay.logs("unavailable; trying again"))
        status, why = fetch(port, "/readyz")
        assert (status, why.startswith(f"Tryton at {url}/erp/rpc/")) == (503, True)
        assert fetch(port, "/livez")[0] == 200
        ended = dict.fromkeys(scrape(port), "0x9 stale")
        assert relay.stop() == 0
        assert_firing(["AtpNoBridge", "AtpNoConnector", "AtpNoPlanner"], ended)
    finally:
        relay.kill()
    assert "sesame" not in relay.log_file.read_text()

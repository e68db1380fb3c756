"""Who is let in."""

import sys
from base64 import b64encode

import pytest
from starlette.requests import Request

from connector.console import check_installed
from connector.console.access import Gate, listen
from connector.errors import UsageError
from connector.settings import Settings, load_settings
from connector.settings.console import ConsoleSettings

TOKEN = "0123456789abcdef"


def request_from(peer, *headers):
    pairs = [(name.encode(), text.encode()) for name, text in headers]
    return Request({"type": "http", "headers": pairs, "client": (peer, 1)})


def gate(console, tokens=None, **options):
    settings = Settings.model_validate({"console": console, "api": {"tokens": tokens or {}}})
    return Gate(settings, **options)


def status(console, peer="127.0.0.1", host="localhost:9466", **headers):
    refusal = gate(console).refusal(request_from(peer, ("host", host), *headers.items()))
    return refusal.status_code if refusal else 200


@pytest.mark.parametrize(
    ("host", "expected"),
    [
        *((host, 200) for host in ("localhost", "127.0.0.1:1", "[::1]:1", "ATP.example:443")),
        *((host, 421) for host in ("other.example", "localhost.example", "x@localhost", "[", "")),
    ],
)
def test_only_its_own_names_are_served(host, expected):
    assert status({"allowed_hosts": ["atp.example"]}, host=host) == expected


def test_a_token_is_asked_for_as_a_password_or_a_bearer():
    def basic(text):
        return f"Basic {b64encode(text.encode()).decode()}"

    right = [basic(f"anyone:{TOKEN}"), f"Bearer {TOKEN}"]
    wrong = ["", basic(f"{TOKEN}:"), basic(f"me:{TOKEN}x"), "Basic é", "Bearer é", TOKEN]
    found = [status({"token": TOKEN}, authorization=each) for each in right + wrong]
    assert found == [200] * len(right) + [401] * len(wrong)


def test_behind_a_proxy_only_the_proxy_is_served_whatever_a_header_claims():
    console, claim = {"trusted_proxies": ["192.0.2.0/28"]}, {"x-forwarded-for": "192.0.2.5"}
    assert [status(console, peer) for peer in ("192.0.2.5", "::ffff:192.0.2.5")] == [200, 200]
    assert status(console, "192.0.2.99", **claim) == 403
    assert status(console | {"token": TOKEN}, "192.0.2.5") == 401


@pytest.mark.parametrize("guard", [{}, {"token": TOKEN}, {"trusted_proxies": ["192.0.2.5"]}])
def test_beyond_the_loopback_it_listens_only_with_a_guard(guard, monkeypatch):
    monkeypatch.setattr("socket.create_server", lambda place, family: place)
    console = ConsoleSettings(host="0.0.0.0", **guard)
    if guard:
        assert listen(console) == ("0.0.0.0", 9466)
    else:
        with pytest.raises(UsageError, match=r"set console\.token"):
            listen(console)


def test_it_listens_on_the_loopback_and_names_a_port_that_is_taken():
    with listen(ConsoleSettings(), 0) as first:
        host, port = first.getsockname()
        assert host == "127.0.0.1"
        with pytest.raises(UsageError, match=f"port {port}.*choose another --port"):
            listen(ConsoleSettings(), port)


@pytest.mark.parametrize("token", [TOKEN, "1234567890123456789", "1234567890123e45"])
def test_the_environment_gives_a_token_and_lists(monkeypatch, token):
    monkeypatch.setenv("ATP_CONSOLE__TOKEN", token)
    monkeypatch.setenv("ATP_CONSOLE__ALLOWED_HOSTS", "a.example, b.example")
    console = load_settings(None).console
    assert console.token.get_secret_value() == token
    assert console.allowed_hosts == ("a.example", "b.example")
    assert token not in repr(console)


@pytest.mark.parametrize(("key", "text"), [("TOKEN", "hunter2"), ("TRUSTED_PROXIES", "0.0.0.0/0")])
def test_a_guard_that_guards_nothing_is_refused(monkeypatch, key, text):
    monkeypatch.setenv(f"ATP_CONSOLE__{key}", text)
    with pytest.raises(UsageError, match=f"console.{key.lower()}") as refusal:
        load_settings(None)
    assert "hunter2" not in str(refusal.value)


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    with pytest.raises(UsageError, match=r"atp-sidecar\[console\]"):
        check_installed()


def test_the_proxy_names_a_writer_once_and_never_a_token():
    console = {"trusted_proxies": ["192.0.2.5"], "user_header": "X-User"}
    tokens = {"erp": {"secret": TOKEN, "rights": "full"}}

    def writer(writers, *names):
        request = request_from("192.0.2.5", *(("x-user", name) for name in names))
        return gate(console | {"writers": writers}, tokens).writer(request)

    assert writer(["Jörg"], "Jörg") == writer(["*"], "Jörg") == "Jörg"
    assert {writer(["anna", "erp"], *x) for x in (["ben"], ["erp"], ["anna"] * 2, [])} == {None}
    assert writer(["*"], "") is None


def test_a_writers_token_lets_them_look_and_the_consoles_token_lets_nobody_act():
    tokens = {"anna": {"secret": "a" * 16, "rights": "full"}}
    anna, reader = (
        request_from("127.0.0.1", ("host", "localhost"), ("authorization", f"Bearer {secret}"))
        for secret in ("a" * 16, TOKEN)
    )
    guarded = gate({"token": TOKEN, "writers": ["anna"]}, tokens)
    assert (guarded.refusal(anna), guarded.refusal_to_act(anna)) == (None, None)
    assert (guarded.refusal(reader), guarded.refusal_to_act(reader).status_code) == (None, 401)
    beside_the_api = gate({"writers": ["anna"]}, tokens, is_for_writers=True)
    assert (beside_the_api.refusal(anna), beside_the_api.refusal(reader).status_code) == (None, 401)


@pytest.mark.parametrize("name", ["shop", "nobody"])
def test_a_writer_who_may_not_write_or_cannot_sign_in_stops_the_start(name):
    with pytest.raises(UsageError, match=f"console.writers: .*'{name}'"):
        gate(
            {"writers": [name], "user_header": "X-User"},
            {"shop": {"secret": TOKEN, "class": "web"}},
        )

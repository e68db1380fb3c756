"""Who is let in, and which settings let an API start."""

import pytest
from starlette.datastructures import Headers

from connector.api import service
from connector.api.clients import Gate
from connector.api.problems import ProblemError
from connector.errors import UsageError
from connector.settings import load_settings
from connector.settings.api import ApiSettings
from connector.up import service as up
from connector.up.starter import write_example, write_settings

SECRET = "0123456789abcdef"


def verdict(headers, **options):
    gate = Gate(ApiSettings(), "127.0.0.1", **options)
    try:
        return gate.client_of(Headers({"host": "localhost:9466"} | headers)).name
    except ProblemError as problem:
        return problem.kind


@pytest.mark.parametrize(
    ("headers", "expected"),
    [
        ({}, "local"),
        ({"origin": "http://localhost:9466", "sec-fetch-site": "same-origin"}, "local"),
        ({"origin": "http://other.example"}, "forbidden"),
        ({"origin": "http://localhost:3000"}, "forbidden"),
        ({"origin": "null"}, "forbidden"),
        ({"sec-fetch-site": "cross-site"}, "forbidden"),
        ({"x-forwarded-for": "192.0.2.1"}, "forbidden"),
        ({"host": "other.example", "origin": "http://other.example"}, "wrong-host"),
    ],
)
def test_with_no_tokens_only_this_machine_is_served(headers, expected):
    assert verdict(headers) == expected


def test_beside_a_guarded_console_it_is_closed_without_tokens():
    assert verdict({}, needs_tokens=True) == "no-token"


@pytest.mark.parametrize(("table", "run"), [("API", service.serve), ("CONSOLE", up.run)])
def test_beyond_the_loopback_nothing_starts_without_tokens(monkeypatch, table, run):
    monkeypatch.setattr("socket.create_server", lambda *_, **__: pytest.fail("it listens"))
    monkeypatch.setattr("signal.signal", lambda *_: None)
    monkeypatch.setenv(f"ATP_{table}__HOST", "0.0.0.0")
    monkeypatch.setenv("ATP_CONSOLE__TOKEN", SECRET)
    with pytest.raises(UsageError, match=r"api\.tokens"):
        run(load_settings(None), 0)


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ('a = {secret = "hunter2", class = "web"}', "at least 16"),
        ('a = "hunter2-hunter2-hunter2"', "must be a table"),
        ('a = {secret = "hunter2 hunter2 hunter2", class = "web"}', "no spaces"),
        (f'a = {{secret = "{SECRET}"}}', "need a price"),
        (f'a = {{secret = "{SECRET}", rights = "full", class = "web"}}', "limit only a shop"),
        (f'"a:b" = {{secret = "{SECRET}", class = "web"}}', "letters, digits"),
        ("".join(f'{n} = {{secret = "{SECRET}", class = "web"}}\n' for n in "ab"), "same secret"),
    ],
)
def test_a_bad_token_is_named_and_not_shown(tmp_path, text, says):
    (tmp_path / "plant.toml").write_text(f"[api.tokens]\n{text}")
    with pytest.raises(UsageError, match=says) as refusal:
        load_settings(tmp_path / "plant.toml")
    assert [each for each in ("hunter2", SECRET) if each in str(refusal.value)] == []


def test_the_first_settings_work_with_their_comments_taken_up(tmp_path, monkeypatch):
    write_settings(path := tmp_path / "plant.toml")
    text = path.read_text()
    for start in ("[", "unit_cost", "class"):
        text = text.replace(f"\n# {start}", f"\n{start}")
    path.write_text(text)
    write_settings(path)
    monkeypatch.setenv("ATP_API__TOKENS__SHOP__SECRET", "1234567890123456789")
    token = load_settings(path).api.tokens["shop"]
    assert (token.customer_class, token.secret.get_secret_value()) == ("web", "1234567890123456789")


def test_no_settings_are_made_up_for_a_store_that_is_there(tmp_path):
    (tmp_path / "atp.db").touch()
    with pytest.raises(UsageError, match="name them with -c"):
        write_settings(tmp_path / "plant.toml")


def test_the_example_stays_off_a_bus_that_the_environment_names(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ATP_BUS__URL", "sqlite:///real.db")
    assert load_settings(write_example()).bus.url == f"sqlite:///{tmp_path}/atp-example/atp-bus.db"

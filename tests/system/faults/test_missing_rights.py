"""``atp check`` names each right that the services would miss, and disturbs nothing."""

import json
import os
import re
import subprocess
import sys

import pytest
import redis
from typer.testing import CliRunner

from connector.cli import app
from tests.support import servers
from tests.support.foreign import foreign_client
from tests.support.instances import OwnRabbit, OwnRedis
from tests.support.plants import PUMP_TOML
from tests.support.postgres import OwnPostgres
from tests.support.processes import Sidecar, in_days, live, wait_until

QUEUES = ["events.0", "events.1", "plans.0", "plans.1", "jobs", "answers", "refused"]
MARKS = ["marks.0", "marks.1"]
RABBIT_NEEDS = [
    *(("configure", "queue", f"atp.{name}") for name in QUEUES + MARKS),
    *(("read", "queue", f"atp.{name}") for name in QUEUES[:-2] + MARKS),
    *(("write", "queue", f"atp.{name}") for name in QUEUES),
    *((right, "exchange", "atp") for right in ("configure", "read", "write")),
    ("write", "exchange", "amq.default"),
    ("write", "topic", "order.decided"),
    ("read", "topic", "atp.answers"),
]
OPTIONAL_IN_REDIS = ("CONFIG", "CLIENT", "AUTH", "HELLO")


def failures(sidecar):
    checked = CliRunner().invoke(app, ["check", "-c", str(sidecar.config)], catch_exceptions=False)
    failed = re.findall(r"^failed +\w+ +(.*)", checked.stdout, re.MULTILINE)
    assert checked.exit_code == bool(failed)
    return failed


def order(name):
    return live(name, "order.arrived", order=name, quantity=1, **{"class": "key"})


def work(sidecar, erp, queue="events"):
    erp.send(live("s", "atp.updated", supply=[{"date": in_days(0), "quantity": 50}]), queue)
    erp.wait_for(type="plan.published")
    erp.send(order("o"), queue)
    erp.send(live("x", "order.cancelled", order="o"), queue)
    erp.send(b"{oops", queue)
    erp.wait_for(type="order.released")
    erp.wait_for("refused")
    assert [each.logs("unavailable; trying again") for each in sidecar.services] == [[], []]


def rabbit_accounts():
    """One with just the needed rights, and one short of each."""

    def only(needs, right, *kinds):
        names = [re.escape(name) for each, kind, name in needs if each == right and kind in kinds]
        return f"^({'|'.join(names)})$"

    def account(name, lacking):
        needs = [each for each in RABBIT_NEEDS if each != lacking]
        rights = ("configure", "read", "write")
        granted = {right: only(needs, right, "queue", "exchange") for right in rights}
        return {"user": name, "vhost": "/", **granted}

    def topics(name, right, key):
        granted = {"read": ".*", "write": ".*", right: f"^(?!{re.escape(key)}$)"}
        return {"user": name, "vhost": "/", "exchange": "atp", **granted}

    named = {f"short{number}": need for number, need in enumerate(RABBIT_NEEDS)}
    guest = {"user": "guest", "vhost": "/", "configure": ".*", "read": ".*", "write": ".*"}
    return named, {
        "vhosts": [{"name": "/"}],
        "users": [
            {"name": each, "password": each, "tags": ""} for each in ("guest", "just", *named)
        ],
        "permissions": [guest, account("just", None), *(account(*each) for each in named.items())],
        "topic_permissions": [
            topics(name, right, key)
            for name, (right, kind, key) in named.items()
            if kind == "topic"
        ],
    }


def test_each_right_on_rabbitmq_is_named_and_no_other_is_needed(tmp_path):
    broker, (named, definitions) = OwnRabbit(tmp_path / "broker"), rabbit_accounts()
    (tmp_path / "accounts.json").write_text(json.dumps(definitions))
    with (broker.folder / "rabbitmq.conf").open("a") as config:
        config.write(f"load_definitions = {tmp_path / 'accounts.json'}\n")

    def sidecar_of(name):
        url = broker.url.replace("//", f"//{name}:{name}@")
        return Sidecar(tmp_path, url, "atp").configure(PUMP_TOML, bus="shards = 2")

    with broker:
        assert failures(sidecar_of("just")) == []
        for name, (right, kind, place) in named.items():
            told = f"the account lacks the {right} right on {kind} {place}"
            assert failures(sidecar_of(name)) == [told]
        with sidecar_of("just") as sidecar:
            sidecar.start_both()
            work(sidecar, foreign_client(broker.url, "atp"), "events.0")


def commands_of_the_services(server, sidecar):
    """As the server saw them, those in scripts included."""
    with redis.Redis.from_url(server.url) as admin:
        admin.config_resetstat()
        services = sidecar.start_both()
        work(sidecar, sidecar.erp)
        assert [each.stop() for each in services] == [0, 0]
        used = {name.removeprefix("cmdstat_").upper() for name in admin.info("commandstats")}
    return sorted(name for name in used if not name.startswith(OPTIONAL_IN_REDIS))


def test_each_command_and_key_that_the_services_use_on_redis_is_named(tmp_path):
    with OwnRedis(tmp_path / "redis") as server, redis.Redis.from_url(server.url) as admin:

        def allow(*rules):
            admin.execute_command("ACL", "SETUSER", "atp", "reset", "on", ">atp", *rules)

        url = server.url.replace("//", "//atp:atp@")
        allow("~atp.*", "+@all", "-@dangerous")
        with Sidecar(tmp_path, url, "atp") as sidecar:
            sidecar.configure(PUMP_TOML.replace("defaults", "resources.PUMP"), store_url=url)
            used = commands_of_the_services(server, sidecar)
        assert {"XREADGROUP", "HSET"} <= set(used)
        assert failures(sidecar) == []
        for command in used:
            allow("~*", "+@all", f"-{command}")
            assert f"lacks the {command} right" in "".join(failures(sidecar)), command
        keys = {key.decode() for key in admin.scan_iter()} | {"atp.events.lease"}
        for key in keys:
            allow("+@all", "%R~*", *(f"~{other}" for other in keys - {key}))
            assert re.search(rf"key {re.escape(key)}(,| |$)", " ".join(failures(sidecar))), key


def test_each_right_on_postgres_is_named(tmp_path, prefix):
    schema = f"atp_{prefix}"
    with OwnPostgres() as server, Sidecar(tmp_path, servers.url_of("redis"), prefix) as sidecar:

        def is_named(right, place):
            return failures(sidecar) == [f"the account lacks the {right} right on {place}"]

        server.run("CREATE ROLE atp LOGIN")
        limited = server.url.replace("postgres@", "atp@")
        sidecar.configure(PUMP_TOML, store_url=limited)
        assert is_named("CREATE", "database postgres")
        server.run(f'CREATE SCHEMA "{schema}"')
        assert is_named("USAGE", f"schema {schema}")
        server.run(f'GRANT USAGE ON SCHEMA "{schema}" TO atp')
        assert is_named("CREATE", f"schema {schema}")

        assert failures(sidecar.configure(PUMP_TOML, store_url=server.url)) == []  # the owner
        sidecar.configure(PUMP_TOML, store_url=limited)
        rights = ("SELECT", "INSERT", "UPDATE", "DELETE")
        tables = ("resources", "parts", "journal", "orders", "movements", "notes")
        needs = [(right, f'"{schema}".{table}') for right in rights for table in tables]
        needs.append(("SELECT", f'"{schema}".format'))
        server.run(*(f"GRANT {right} ON {table} TO atp" for right, table in needs))
        for right, table in needs:
            server.run(f"REVOKE {right} ON {table} FROM atp")
            assert is_named(right, f"table {table}")
            server.run(f"GRANT {right} ON {table} TO atp")
        assert failures(sidecar) == []


def test_checking_takes_no_message_and_no_shard(sidecar):
    sidecar.configure(PUMP_TOML)
    assert failures(sidecar) == []
    names = [f"o{number}" for number in range(6)]
    for name in names[:-1]:
        sidecar.erp.send(order(name))
    assert failures(sidecar) == []
    sidecar.erp.seen["jobs"] = []
    assert sidecar.erp.read("jobs") == sidecar.erp.read() == []
    connector = sidecar.start("serve")
    sidecar.erp.wait_for(order=names[-2])
    assert failures(sidecar) == []
    sidecar.erp.send(order(names[-1]))
    sidecar.erp.wait_for(order=names[-1])
    assert [each["order"] for each in sidecar.erp.read()] == names
    assert sidecar.erp.read("refused") == []
    wait_until(lambda: len(connector.logs("order.decided")) == len(names))
    assert len(connector.logs("ready")) == 1


@pytest.mark.parametrize(("kind", "name"), [("file", "state/atp.db"), ("folder", "state")])
def test_a_file_or_folder_that_sqlite_cannot_write_is_named(tmp_path, prefix, kind, name):
    (tmp_path / "state").mkdir()
    sidecar = Sidecar(tmp_path, servers.url_of("redis"), prefix)
    assert failures(sidecar.configure(PUMP_TOML, store_url="sqlite:///state/atp.db")) == []
    (tmp_path / name).chmod(0o555)
    # Root too must heed the modes.
    limited = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    command = [*limited, sys.executable, "-m", "connector", "check", "-c", sidecar.config]
    checked = subprocess.run(command, cwd=servers.ROOT, capture_output=True, text=True, check=False)
    assert checked.returncode == 1
    assert f"lacks the write right on {kind} {tmp_path / name}" in checked.stdout

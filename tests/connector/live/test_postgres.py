"""What only the PostgreSQL store has: schemas, rights, locks, hosts and TLS."""

import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from functools import partial

import psycopg
import pytest

from connector.errors import UnavailableError, UsageError
from connector.live.store import ConflictError, open_existing_store, open_store
from connector.live.store.base import Write
from connector.live.store.postgres import connection
from connector.settings import Settings, load_settings
from tests.support import servers
from tests.support.instances import make_certificates
from tests.support.postgres import OwnPostgres, pgbouncer
from tests.support.processes import Sidecar, live, wait_until


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    return make_certificates(tmp_path_factory.mktemp("tls") / "certificates")


@pytest.fixture(scope="module")
def server(certificates):
    with OwnPostgres(certificates) as own:
        yield own


@pytest.fixture
def connect(server):
    own = servers.unique_prefix()

    def opened(url=server.url, prefix=own, opener=open_store, **files):
        tables = {"store": {"url": url, **files}, "bus": {"prefix": prefix}}
        return stack.enter_context(closing(opener(Settings.model_validate(tables))))

    with ExitStack() as stack:
        yield opened


def write(resource, version, event_id):
    return Write(resource, version, [(event_id, b"entry")], 7, b"head")


def test_each_prefix_has_a_store_of_its_own(connect):
    prefixes = ["pg_a.b:c--", "PG_a.b:c--", "x" * 99 + "1", "x" * 99 + "2", "é" * 100]
    for prefix in prefixes:
        connect(prefix=prefix).commit([write(prefix, 0, "e1")])
    assert [list(connect(prefix=each).resources()) for each in prefixes] == [[p] for p in prefixes]
    assert '"' not in connection.schema_of('"; DROP SCHEMA public; --')


def test_another_programs_schema_is_left_alone(connect, server):
    server.run("CREATE SCHEMA atp_taken", "CREATE TABLE atp_taken.orders (x integer)")
    with pytest.raises(UsageError, match="another program's tables"):
        connect(prefix="taken")


def test_a_role_needs_only_its_schema_and_a_missing_right_is_found_at_once(connect, server):
    server.run("CREATE ROLE plain LOGIN")
    url = server.url.replace("postgres@", "plain@")
    with pytest.raises(UnavailableError, match="permission denied for database"):
        connect(url, "given")
    server.run("CREATE SCHEMA atp_given AUTHORIZATION plain")
    store = connect(url, "given")
    store.commit([write("A", 0, "e1")])
    for right, table in (("DELETE", "journal"), ("UPDATE", "orders"), ("INSERT", "notes")):
        store.check_writable()
        server.run(f"REVOKE {right} ON atp_given.{table} FROM plain")
        with pytest.raises(UnavailableError, match=f"permission denied for table {table}"):
            store.check_writable()
        server.run(f"GRANT {right} ON atp_given.{table} TO plain")


@pytest.mark.parametrize("resource", ["OLD", "NEW"])
def test_a_bare_version_check_waits_for_a_rival_and_then_fails(connect, server, resource):
    store = connect(prefix=resource)
    store.commit([write("OLD", 0, "e1")])
    with ThreadPoolExecutor(1) as pool, psycopg.connect(server.url) as rival:
        rival.execute(
            f"""INSERT INTO "atp_{resource}".resources VALUES ('{resource}', 2, 7, '')
                ON CONFLICT (name) DO UPDATE SET version = 2"""
        )
        check = Write(resource, int(resource == "OLD"))
        commit = pool.submit(store.commit, [write("B", 0, "e2"), check])
        wait_until(lambda: rival.execute("SELECT 1 FROM pg_locks WHERE NOT granted").fetchone())
    assert isinstance(commit.exception(), ConflictError)


def test_a_worker_that_freezes_in_mid_commit_holds_no_lock(connect, server, tmp_path, prefix):
    store = connect(prefix=prefix)
    locking = f'SELECT version FROM "atp_{prefix}".resources FOR UPDATE'
    with Sidecar(tmp_path, servers.url_of("redis"), prefix) as sidecar:
        worker = sidecar.configure("[defaults]\nunit_cost = 1", store_url=server.url).start("serve")
        sidecar.erp.send(live("e1", "atp.updated", supply=[]))
        wait_until(store.resources)
        with psycopg.connect(server.url) as rival:
            rival.execute(locking)  # so that the worker is caught with its commit under way
            sidecar.erp.send(live("e2", "atp.updated", supply=[]))
            wait_until(lambda: rival.execute("SELECT 1 FROM pg_locks WHERE NOT granted").fetchone())
            with worker.paused():
                rival.rollback()
                wait_until(lambda: store.entries(["e2"]), 20, "a commit without its worker")
                rival.execute(f"{locking} NOWAIT")


def test_a_frozen_server_is_given_up(connect, server, monkeypatch):
    store = connect()
    monkeypatch.setattr(connection, "_ANSWER_SECONDS", 0.3)
    with server.frozen(), pytest.raises(UnavailableError, match=r"no answer in 0\.3 s"):
        store.commit([write("A", 0, "e1")])
    with pytest.raises(UnavailableError):
        store.load("A")


def test_a_commit_outlives_a_kill_of_the_server(connect, server):
    store = connect()
    store.commit([write("A", 0, "e1")])
    server.kill()
    for action in (store.resources, connect):
        with pytest.raises(UnavailableError):
            action()
    server.start()
    assert connect().entries(["e1"]) == {"e1": b"entry"}


def test_of_several_hosts_the_one_that_takes_writes_is_found(connect, server):
    connect().commit([write("A", 0, "e1")])
    with OwnPostgres(standby_of=server) as standby:
        with pytest.raises(UnavailableError, match="read-only"):
            connect(standby.url)
        reader = connect(f"{standby.url}?target_session_attrs=any", opener=open_existing_store)
        assert reader.resources() == {"A": 7}
        ports = (servers.free_port(), standby.port, server.port)
        url = f"postgres://postgres@{','.join(f'127.0.0.1:{port}' for port in ports)}/postgres"
        connect(url).commit([write("A", 1, "e2")])
        wait_until(lambda: reader.entries(["e2"]))
        standby.run("SELECT pg_promote()")
        connect(url).commit([write("A", 2, "e3")])
        assert (reader.load("A").version, connect().load("A").version) == (3, 2)


def test_a_store_whose_tables_were_emptied_is_an_empty_store(connect, server):
    connect(prefix="emptied").commit([write("A", 0, "e1")])
    server.run("TRUNCATE atp_emptied.format, atp_emptied.resources, atp_emptied.journal")
    assert connect(prefix="emptied").resources() == {}


def test_only_a_trusted_certificate_for_the_right_name_is_accepted(
    connect, server, certificates, tmp_path
):
    named, trusted = server.url.replace("127.0.0.1", "localhost"), certificates / "server.pem"
    assert connect(named, ca_file=trusted).resources() == {}
    with pytest.raises(UnavailableError, match="does not match host name"):
        connect(f"{server.url}?sslmode=disable", ca_file=trusted)
    with pytest.raises(UnavailableError, match="verify failed"):
        connect(named, ca_file=make_certificates(tmp_path / "other") / "server.pem")


def test_settings_that_can_lose_a_commit_are_warned_of(connect, server):
    assert connect().warnings() == []
    [warning] = connect(f"{server.url}?options=-csynchronous_commit%3Doff").warnings()
    assert "synchronous_commit off" in warning
    server.run("ALTER SYSTEM SET fsync = off", "SELECT pg_reload_conf()")
    try:
        assert "fsync off" in wait_until(connect().warnings)[0]
    finally:
        server.run("ALTER SYSTEM RESET fsync", "SELECT pg_reload_conf()")
        wait_until(lambda: not connect().warnings())


def test_commits_that_bypass_a_synchronous_standby_are_warned_of(connect, server):
    local = f"{server.url}?options=-csynchronous_commit%3Dlocal"
    assert connect(local).warnings() == []
    server.run("ALTER SYSTEM SET synchronous_standby_names = 'db2'", "SELECT pg_reload_conf()")
    try:
        [warning] = wait_until(connect(local).warnings)
        assert "can lose commits in a crash: it has synchronous_commit local" in warning
        assert connect(opener=open_existing_store).warnings() == []
    finally:
        server.run("ALTER SYSTEM RESET synchronous_standby_names", "SELECT pg_reload_conf()")
        wait_until(lambda: not connect(local).warnings())


def test_an_unlogged_table_is_warned_of(connect, server):
    store = connect(prefix="unlogged")
    server.run("ALTER TABLE atp_unlogged.journal SET UNLOGGED")
    assert "unlogged tables (journal)" in store.warnings()[0]


def test_an_error_has_the_servers_detail_and_hint_on_one_short_line(connect, server):
    store = connect(prefix="detail")
    server.run(
        """CREATE FUNCTION atp_detail.veto() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
           RAISE 'vetoed' USING DETAIL = E'Audit is\\non' || repeat('.!', 5000), HINT = 'Ask';
           END $$""",
        "CREATE TRIGGER veto BEFORE INSERT ON atp_detail.notes EXECUTE FUNCTION atp_detail.veto()",
    )
    with pytest.raises(UnavailableError, match=r"vetoed\. DETAIL: Audit is on.{,500} HINT: Ask$"):
        store.set_note("name", b"body")


@pytest.mark.parametrize(("mode", "pool_size"), [("transaction", 1), ("session", 4)])
def test_through_a_pooler_it_works_and_leaves_nothing_in_the_pool(connect, server, mode, pool_size):
    state = """SELECT name, setting FROM pg_settings WHERE source = 'session'
               UNION ALL SELECT name, statement FROM pg_prepared_statements"""
    with pgbouncer(server, mode, pool_size) as url, psycopg.connect(url, autocommit=True) as other:
        workers = [connect(url), connect(url)]
        console = connect(url, opener=partial(open_store, read_only=True))
        with pytest.raises(UnavailableError, match="read-only"):
            console.set_note("name", b"body")
        for version in range(14):  # the driver would prepare a statement on its sixth use
            workers[version % 2].commit([write("A", version, f"e{version}")])
            assert console.load("A").version == version + 1
        with pytest.raises(ConflictError):
            workers[0].commit([write("A", 3, "late")])
        workers[0].check_writable()
        assert workers[0].warnings() == []
        assert workers[0]._run("SHOW lock_timeout") == [("5s",)]
        left = dict(other.execute(state).fetchall())
        assert left.keys() <= {b"application_name", b"client_encoding"}  # which PgBouncer tracks


def test_a_pooler_that_allows_no_transactions_is_refused_by_name(connect, server):
    with (
        pgbouncer(server, "statement") as url,
        pytest.raises(UnavailableError, match="statement pooling"),
    ):
        connect(url)


@pytest.mark.parametrize(
    "rest",
    [
        "u:SECRET@{}/db",
        "u:SECRET%zz@{}/db",
        "u:a@SECRET@{}/db",
        "u:a/SECRET@{}/db",
        "u:a,SECRET/db",
        "u:SECRET%ff@{}/db",
        "{}/db?password=SECRET",
        "{}/db?password=a&SECRET",
        "{}/db?sslpassword=SECRET&sslmode=wrong",
    ],
)
def test_no_error_shows_the_password(monkeypatch, server, rest):
    monkeypatch.setenv("ATP_STORE__URL", "postgresql://" + rest.format(f"127.0.0.1:{server.port}"))
    with pytest.raises((UsageError, UnavailableError)) as caught:
        open_store(load_settings(None))
    assert "SECRET" not in str(caught.value)


def test_a_missing_driver_names_the_extra(monkeypatch, connect):
    for name in [each for each in sys.modules if each.startswith("connector.live.store.postgres")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "psycopg", None)
    with pytest.raises(UsageError, match=r"atp-sidecar\[postgres\]"):
        connect()

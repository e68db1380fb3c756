"""A PostgreSQL store in a database that publishes all its tables."""

from contextlib import closing

import psycopg
import pytest

from connector.errors import UnavailableError
from connector.live.operations.store_copy import copy_store
from connector.live.store import open_store
from connector.live.store.base import Write
from connector.live.store.postgres import sql
from connector.settings import Settings
from tests.support import servers
from tests.support.postgres import OwnPostgres


@pytest.fixture(scope="module", params=["the system's", "18"])
def server(request):
    options = {"find": servers.newer_program} if request.param == "18" else {}
    with OwnPostgres(wal_level="logical", **options) as own:
        own.run("CREATE PUBLICATION everything FOR ALL TABLES")
        yield own


def settings_for(url, prefix):
    return Settings.model_validate({"store": {"url": url}, "bus": {"prefix": prefix}})


def make_as_released(server, prefix):
    schema = f"atp_{prefix}"
    server.run(
        f"CREATE SCHEMA {schema}",
        sql.CREATE_TABLES.replace("{s}", schema),
        f"INSERT INTO {schema}.format VALUES (1)",
        f"INSERT INTO {schema}.notes VALUES ('identity', 'kept')",
    )


def use(store):
    store.check_writable()
    store.commit([Write("A", 0, [("e1", b"entry")], 7, b"head")])
    for body in (b"1", b"2", None):
        store.set_note("name" * 5000, body)
    assert store.warnings() == []


def test_a_released_store_is_migrated_in_place_and_the_release_can_still_write(server):
    make_as_released(server, "old")
    with closing(open_store(settings_for(server.url, "old"))) as store:
        use(store)
        server.run("INSERT INTO atp_old.notes VALUES ('by', 'the release')")
        assert store.notes() == {"identity": b"kept", "by": b"the release"}


def test_a_store_is_copied_into_it(server, tmp_path):
    source = settings_for(f"sqlite:///{tmp_path}/atp.db", "copy")
    with closing(open_store(source)) as store:
        use(store)
    assert copy_store(source, server.url)["resources"] == 1
    with closing(open_store(settings_for(server.url, "copy"))) as store:
        store.check_writable()
        assert store.entries(["e1"]) == {"e1": b"entry"}


def test_a_running_backup_only_puts_the_migration_off(server):
    make_as_released(server, "busy")
    with psycopg.connect(server.url) as backup:
        backup.execute("LOCK atp_busy.format IN ACCESS SHARE MODE")
        with closing(open_store(settings_for(server.url, "busy"))) as store:
            assert store.note("identity") == b"kept"
    with closing(open_store(settings_for(server.url, "busy"))) as store:
        use(store)


def test_a_role_that_does_not_own_the_tables_is_told_what_their_owner_must_run(server):
    make_as_released(server, "lent")
    server.run(
        "CREATE ROLE guest LOGIN",
        "GRANT USAGE ON SCHEMA atp_lent TO guest",
        "GRANT SELECT, INSERT, UPDATE, DELETE ON ALL TABLES IN SCHEMA atp_lent TO guest",
    )
    url = server.url.replace("postgres@", "guest@")
    with closing(open_store(settings_for(url, "lent"))) as store:
        advice = store.warnings()
        if len(advice) > 1:
            with pytest.raises(UnavailableError, match="its owner runs: ALTER TABLE"):
                store.check_writable()
        assert advice
        server.run(*(each.partition("runs: ")[2] for each in advice))
        use(store)

"""PostgreSQL tells any role what it may do."""

from collections.abc import Iterator
from contextlib import closing

from connector.live.store.postgres.connection import Link, schema_of
from connector.settings import Settings

_TO_CHANGE = ("SELECT", "INSERT", "UPDATE", "DELETE")
_ON_TABLES = {
    "format": ("SELECT",),
    **dict.fromkeys(("resources", "parts", "journal", "orders", "movements", "notes"), _TO_CHANGE),
}


def missing(settings: Settings) -> Iterator[tuple[str, str]]:
    schema = schema_of(settings.bus.prefix)
    with closing(Link(settings.store, schema)) as link:

        def lacks(right: str, kind: str, name: str) -> bool:
            return not link.run(f"SELECT has_{kind}_privilege($1::text, $2)", name, right)[0][0]

        if not link.run("SELECT 1 FROM pg_namespace WHERE nspname = $1", schema):
            [(database,)] = link.run("SELECT current_database()::text")
            if lacks("CREATE", "database", database):
                yield "CREATE", f"database {database}"
            return
        if lacks("USAGE", "schema", schema):
            yield "USAGE", f"schema {schema}"
        elif not link.run("SELECT 1 WHERE to_regclass($1) IS NOT NULL", f'"{schema}".format'):
            if lacks("CREATE", "schema", schema):
                yield "CREATE", f"schema {schema}"
        else:
            for table, rights in _ON_TABLES.items():
                name = f'"{schema}".{table}'
                yield from (
                    (each, f"table {name}") for each in rights if lacks(each, "table", name)
                )

"""Letting the store's tables be published, as for change capture or an upgrade.

PostgreSQL changes no row of a published table that lacks a replica identity. ``format`` has no key,
and version 18 does not take the generated key of ``notes``. These changes suit every release of the
sidecar, so the store's format stays.
"""

from connector.live.store.postgres.connection import Link, StatementError

_LOCK_NOT_AVAILABLE = "55P03"
_CHANGES = {
    "format": "ALTER TABLE {s}.format REPLICA IDENTITY FULL",
    # Not a sequence, which a subscriber would count from the start again.
    "notes": (
        "ALTER TABLE {s}.notes ADD row_id uuid NOT NULL DEFAULT gen_random_uuid() "
        "CONSTRAINT notes_by_row_id UNIQUE; "
        "ALTER TABLE {s}.notes REPLICA IDENTITY USING INDEX notes_by_row_id"
    ),
}
# Before version 18 the notes stay as they are: a new column would stop a running subscriber.
_UNCHANGED = """
SELECT relname::text, pg_has_role(relowner, 'USAGE'),
       EXISTS (SELECT FROM pg_publication_tables WHERE schemaname = nspname AND tablename = relname)
FROM pg_class JOIN pg_namespace AS n ON n.oid = relnamespace
WHERE nspname = $1 AND relreplident = 'd' AND (relname = 'format'
    OR relname = 'notes' AND current_setting('server_version_num')::integer >= 180000)
"""


def prepare(link: Link, schema: str) -> None:
    """As far as this role owns the tables. What a backup has locked is left to the next start."""
    if not any(is_own for _, is_own, _ in link.run(_UNCHANGED, schema)):
        return
    try:
        with link.transaction():
            link.run("SELECT pg_advisory_xact_lock(hashtextextended($1, 0))", schema)
            link.run("SET LOCAL lock_timeout = '200ms'")  # running workers queue up behind it
            for table, is_own, _ in link.run(_UNCHANGED, schema):
                if is_own:
                    link.run(_CHANGES[table])
    except StatementError as error:
        if error.fault[0] != _LOCK_NOT_AVAILABLE:
            raise


def advice(link: Link, schema: str) -> dict[str, str]:
    """What its owner must do, for each published table that is not prepared."""
    return {
        table: f"the table {table} is in a publication, and cannot be changed until its owner "
        f"runs: {_CHANGES[table]}".replace("{s}", f'"{schema}"')
        for table, _, is_published in link.run(_UNCHANGED, schema)
        if is_published
    }

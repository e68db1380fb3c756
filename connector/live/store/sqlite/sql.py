"""The tables of the SQLite store, and the statements that fill and page through them."""

from connector.live.store.tables import LongTable, Table

TABLES = (
    "CREATE TABLE resources (name TEXT PRIMARY KEY, version INTEGER, today INTEGER, head BLOB)",
    "CREATE TABLE parts (resource TEXT, kind TEXT, body BLOB, PRIMARY KEY (resource, kind))",
    "CREATE TABLE journal (event_id TEXT UNIQUE, resource TEXT, position INTEGER, entry BLOB)",
    "CREATE INDEX journal_by_resource ON journal (resource, position)",
    """CREATE TABLE orders (resource TEXT, name TEXT, arrived REAL, is_open INTEGER, expires REAL,
                            body BLOB, UNIQUE (name, resource))""",
    "CREATE INDEX orders_by_resource ON orders (resource, is_open, arrived, expires)",
    """CREATE TABLE movements (resource TEXT, last_seq INTEGER, body BLOB,
                               PRIMARY KEY (resource, last_seq))""",
)
INSERTS: dict[Table, str] = {
    "resources": """INSERT INTO resources VALUES (?1, ?2, ?3, ?4)
                    ON CONFLICT (name) DO UPDATE SET version = ?2, today = ?3, head = ?4""",
    "parts": "INSERT OR REPLACE INTO parts VALUES (?, ?, ?)",
    "journal": "INSERT INTO journal VALUES (?, ?, ?, ?)",
    "orders": "INSERT OR REPLACE INTO orders VALUES (?, ?, ?, ?, ?, ?)",
    "movements": "INSERT INTO movements VALUES (?, ?, ?)",
}

_ORDERS_AFTER = """SELECT * FROM (
    SELECT * FROM orders WHERE resource = ?1 AND is_open = {} AND arrived >= ?3
    AND (arrived, name) > (?3, ?4) ORDER BY arrived, name LIMIT ?2)"""
# The query for a page, and the columns of the last row that the next page comes after.
PAGES: dict[LongTable, tuple[str, tuple[int, ...]]] = {
    "journal": (
        "SELECT * FROM journal WHERE resource = ?1 AND position > ?3 ORDER BY position LIMIT ?2",
        (2,),
    ),
    "orders": (
        " UNION ALL ".join(map(_ORDERS_AFTER.format, (0, 1))) + " ORDER BY arrived, name LIMIT ?2",
        (2, 1),
    ),
    "movements": (
        "SELECT * FROM movements WHERE resource = ?1 AND last_seq > ?3 ORDER BY last_seq LIMIT ?2",
        (1,),
    ),
}

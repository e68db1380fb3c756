"""What a unit or a container supplies for the keys that the settings leave out."""

from pathlib import Path
from typing import Any

from connector.errors import UsageError
from connector.settings.sections import SQLITE

FALLBACK = "ATP_FALLBACK_"


def fill_in(tables: dict[str, Any], fallbacks: dict[str, Any]) -> None:
    for key, value in fallbacks.items():
        present = tables.setdefault(key, value)
        if present is not value and isinstance(present, dict) and isinstance(value, dict):
            fill_in(present, value)


def state_folder(fallbacks: dict[str, Any]) -> Path | None:
    own = _sqlite_file(fallbacks.get("store"))
    return own.parent if own and own.is_absolute() else None


def anchor_sqlite(table: Any, folder: Path) -> None:
    if file := _sqlite_file(table):
        table["url"] = f"{SQLITE}{folder / file}"


def prefer_state_folder(tables: dict[str, Any], fallbacks: dict[str, Any]) -> None:
    """A service that is given a place for its SQLite file can write nowhere else.

    A store that already lies there is not left behind: another would promise its units again.
    """
    own, store = _sqlite_file(fallbacks.get("store")), tables.get("store")
    if own is None or not own.is_absolute() or not isinstance(store, dict):
        return
    anchor_sqlite(store, own.parent)
    chosen = _sqlite_file(store)
    if _holds_data(own) and not (chosen and chosen.resolve() == own.resolve()):
        raise UsageError(
            f"store.url: names another store than {own}, where this service has kept its promises. "
            f"Remove store.url to go on with that file; or move it with: ATP_STORE__URL={SQLITE}"
            f"{own} atp store copy --to URL, and then rename the file"
        )


def _sqlite_file(table: object) -> Path | None:
    url = table.get("url") if isinstance(table, dict) else None
    file = url.removeprefix(SQLITE) if isinstance(url, str) and url.startswith(SQLITE) else ""
    return None if file in ("", ":memory:") else Path(file)


def _holds_data(file: Path) -> bool:
    try:
        return file.stat().st_size > 0
    except OSError:
        return False

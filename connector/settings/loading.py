"""Reading ``plant.toml``, with the environment's overrides."""

import tomllib
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict, SettingsError

from connector.errors import UsageError, redact
from connector.files.text import read_text
from connector.settings.sections import SQLITE, Settings
from decision_engine.errors import describe

_FILE_KEYS = ("ca_file", "cert_file", "key_file")


class _Environment(BaseSettings):
    """``ATP_BUS__URL`` overrides ``bus.url``, and so on."""

    model_config = SettingsConfigDict(env_prefix="ATP_", env_nested_delimiter="__")

    calendar: dict[str, Any] = {}
    planning: dict[str, Any] = {}
    retention: dict[str, Any] = {}
    resources: dict[str, Any] = {}
    defaults: dict[str, Any] = {}
    bus: dict[str, Any] = {}
    store: dict[str, Any] = {}
    log: dict[str, Any] = {}
    monitoring: dict[str, Any] = {}


def load_settings(path: Path | None) -> Settings:
    """Settings from a file, or from the environment alone. Raises ``UsageError``."""
    try:
        tables = tomllib.loads(read_text(path)) if path else {}
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise UsageError(f"{path}: is not valid TOML: {error}") from None
    try:
        overrides = _Environment().model_dump(exclude_defaults=True)
    except (SettingsError, ValidationError):
        raise UsageError(
            "an ATP_ variable names a table, not a key; write it as in ATP_BUS__URL"
        ) from None
    _override(tables, overrides)
    _anchor_paths(tables, path.resolve().parent if path else Path.cwd())
    try:
        return Settings.model_validate(tables)
    except ValidationError as error:
        source = f"{path or 'settings'}{' (with ATP_ variables)' if overrides else ''}"
        raise UsageError(redact(f"{source}: {describe(error)}")) from None


def _override(table: dict[str, Any], overrides: dict[str, Any]) -> None:
    # A variable's name has no case and no punctuation, so PUMP_40 stands for PUMP-40.
    spelling = {_plain(key): key for key in table}
    for name, value in overrides.items():
        key = name if name in table else spelling.get(_plain(name), name)
        if isinstance(value, dict) and isinstance(table.get(key), dict):
            _override(table[key], value)
        else:
            table[key] = value


def _plain(key: str) -> str:
    return "".join(letter if letter.isalnum() else "_" for letter in key.lower())


def _anchor_paths(tables: dict[str, Any], folder: Path) -> None:
    """Relative paths start at the settings file, so that all processes mean the same store."""
    store = tables.setdefault("store", {})
    if isinstance(store, dict):
        url = store.setdefault("url", f"{SQLITE}atp.db")
        file = url.removeprefix(SQLITE) if isinstance(url, str) and url.startswith(SQLITE) else ""
        if file not in ("", ":memory:"):
            store["url"] = f"{SQLITE}{folder / file}"
    for table in (store, tables.get("bus")):
        for key in _FILE_KEYS:
            if isinstance(table, dict) and isinstance(table.get(key), str):
                table[key] = folder / table[key]

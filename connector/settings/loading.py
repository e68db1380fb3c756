"""Reading ``plant.toml``, with the environment's overrides."""

import os
import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import ValidationError, create_model
from pydantic_settings import BaseSettings, SettingsError

from connector.errors import UsageError, redact
from connector.settings.fallbacks import (
    FALLBACK,
    anchor_sqlite,
    fill_in,
    prefer_state_folder,
    state_folder,
)
from connector.settings.sections import SQLITE, TABLES, Settings
from connector.wire.text import read_text
from decision_engine.schema.errors import describe

_FILE_KEYS = ("ca_file", "cert_file", "key_file")
_LONGEST_MESSAGE = 2_000  # a value in it may be of any length
_LINE = re.compile(r"at line (\d+)")
# Slips of typing and pasting, by the look of the line. The line is not shown: it may be a password.
_SLIPS = {
    r"^\s*```": "remove the lines of backticks that came with the pasted text",
    r"[\xa0\u2000-\u200f\u202f\u3000\ufeff]": "retype the line's spaces: one is not a plain space",
    r"[\u2018-\u201e]": 'use straight quotation marks (") for the curly ones',
    r'=\s*"[^"]*\\': "put a path with backslashes in single quotation marks",
    r"=\s*-?[\d.]+,\d": "write numbers with a decimal point and no separators, as in 1234.5",
    r"=\s*(True|False|TRUE|FALSE)\b": "write true and false in lower case",
    r"^[^=]*=\s*[^\W\d]": "put text in quotation marks",
    r"^\s*\[[^\"']*[^\]\[\"'A-Za-z0-9_.\s-][^\"']*\]|^\s*\[[^\"']*\w \w": (
        'put a name with spaces, accents or signs in quotation marks, as in [resources."A/1"]'
    ),
}
# The parser, and the checks after it, take the square of these lengths.
_EXCESSES = {
    r"""(?:\.[ \t]*+(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+){32}""": "a key of over 32 parts",
    r"[=\[,]\s*+0[xob]\w{100}": "a number of over 100 digits",
}

_TABLES: dict[str, Any] = dict.fromkeys(TABLES, (dict[str, Any], {}))
_Environment = create_model("_Environment", __base__=BaseSettings, **_TABLES)


def load_settings(path: Path | None) -> Settings:
    """Settings from a file, or from the environment alone. Raises ``UsageError``."""
    tables = _read_tables(path) if path else {}
    overrides, fallbacks = _variables("ATP_"), _variables(FALLBACK)
    fill_in(tables, fallbacks)
    if "url" not in overrides.get("store", ()):
        prefer_state_folder(tables, fallbacks)
    if folder := state_folder(fallbacks):
        anchor_sqlite(tables.get("bus"), folder)
    _override(tables, overrides)
    _anchor_paths(tables, path.resolve().parent if path else Path.cwd())
    try:
        return Settings.model_validate(tables)
    except ValidationError as error:
        source = f"{path or 'settings'}{' (with ATP_ variables)' if overrides or fallbacks else ''}"
        raise UsageError(redact(f"{source}: {describe(error)}")[:_LONGEST_MESSAGE]) from None
    except RecursionError:
        raise UsageError(f"{path}: a value is nested too deeply; correct it") from None


def _variables(prefix: str) -> dict[str, Any]:
    """ATP_BUS__URL stands for bus.url, and so on."""
    try:
        environment = _Environment(_env_prefix=prefix, _env_nested_delimiter="__")
        return _with_secrets_as_text(environment.model_dump(exclude_defaults=True), prefix)
    except (SettingsError, ValidationError):
        raise UsageError(
            f"an {prefix} variable names a table, not a key; write it as in {prefix}BUS__URL"
        ) from None


def _with_secrets_as_text(tables: dict[str, Any], prefix: str) -> dict[str, Any]:
    """So deep a value is read as JSON, which would make a number of 1234567890123e45."""
    for variable, text in os.environ.items():
        if found := re.fullmatch(f"{prefix.lower()}api__tokens__(.+)__secret", variable.lower()):
            with suppress(KeyError, TypeError):
                tables["api"]["tokens"][found[1]]["secret"] = text
    return tables


def _read_tables(path: Path) -> dict[str, Any]:
    text = read_text(path)
    for excess, what in _EXCESSES.items():
        if found := re.search(excess, text):
            number = text.count("\n", 0, found.end()) + 1
            raise UsageError(f"{path}: line {number} holds {what}; correct it")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = _LINE.search(str(error))
        line = text.split("\n")[int(place[1]) - 1 if place else -1][:1000]
        fix = next((f"; {fix}" for slip, fix in _SLIPS.items() if re.search(slip, line)), "")
        raise UsageError(f"{path}: is not valid TOML: {error}{fix}") from None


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
    """Relative paths start at the settings file, so that all processes mean the same files."""
    store = tables.setdefault("store", {})
    if isinstance(store, dict):
        store.setdefault("url", f"{SQLITE}atp.db")
    for table in (store, tables.get("bus")):
        anchor_sqlite(table, folder)
    for table in (store, tables.get("bus"), tables.get("tryton")):
        for key in _FILE_KEYS:
            if isinstance(table, dict) and isinstance(table.get(key), str):
                table[key] = folder / table[key]

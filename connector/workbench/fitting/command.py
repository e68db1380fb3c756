"""The files of ``atp fit``. Settings go to standard output or a file, and all else to the error."""

import os
import sys
import tomllib
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pydantic import ValidationError

from connector.errors import UsageError
from connector.files.options import ReadOptions
from connector.files.orders import read_orders
from connector.wire.text import read_again
from connector.workbench.fitting.resources import fit_resources
from connector.workbench.history.notes import Notes
from connector.workbench.history.orders import history_of
from connector.workbench.history.reading import rows_of
from connector.workbench.toml_text import toml_text
from decision_engine.catalogue import Plant
from decision_engine.schema.calendar import iso
from decision_engine.schema.errors import describe


def run_command(
    plant: Plant,
    orders: Path,
    options: ReadOptions,
    config: Path | None,
    output: Path | None,
    *,
    force: bool,
) -> None:
    given = read_again(config)
    if output and str(output) == "-":
        output = None
    if output:
        _check_output(output, orders, force=force)
    notes = Notes(partial(print, file=sys.stderr))
    rows = rows_of(orders, read_orders(orders, options), "order", notes)
    history = history_of(rows, plant.calendar, notes)

    # The file's own tables, since the loaded settings hold the environment's passwords.
    tables = tomllib.loads(given)
    tables["resources"] = tables.get("resources", {}) | fit_resources(plant, tables, history, notes)
    _check_tables(tables, orders)
    text = f"# Demand fitted by atp fit, to orders up to {iso(history.last_day)}.\n\n"
    content = (text + toml_text(tables)).encode()
    if output:
        _write(output, content, like=config)
        notes.say(f"Wrote {output}.")
    else:
        sys.stdout.buffer.write(content)


def _check_tables(tables: dict[str, Any], orders: Path) -> None:
    try:
        Plant.model_validate({key: tables[key] for key in Plant.model_fields if key in tables})
    except ValidationError as error:
        raise UsageError(f"{orders}: cannot become settings: {describe(error)}") from None


def _check_output(path: Path, orders: Path, *, force: bool) -> None:
    if not os.path.lexists(path):
        return
    if not path.is_file():
        raise UsageError(f"--output: {path} is not a file; give a name such as fitted.toml")
    if orders.exists() and path.samefile(orders):
        raise UsageError(f"--output: {path} is the order file; give a name such as fitted.toml")
    if not force:
        raise UsageError(f"--output: {path} exists; choose another name, or add --force")


def _write(path: Path, content: bytes, like: Path | None) -> None:
    """Whole or not at all, and no more readable than the settings, which may hold a password."""
    try:
        target = path.resolve()
        with TemporaryDirectory(dir=target.parent) as folder:
            draft = Path(folder, "draft")
            draft.write_bytes(content)
            if model := target if target.exists() else like:
                draft.chmod(model.stat().st_mode | 0o600)
            draft.replace(target)
    except OSError as error:
        raise UsageError(f"--output: cannot write {path}: {error.strerror}") from None

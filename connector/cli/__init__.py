"""The ``atp`` command. Each command imports its work late, so that ``--help`` answers at once."""

import os
import sys
from typing import Annotated

import typer

from connector.cli import (
    act,
    backlog,
    backtest,
    bridge,
    client,
    learning,
    offline,
    operations,
    plan,
    services,
    store,
)
from connector.cli.audiences import CommandsByAudience
from connector.errors import UnavailableError, UsageError

app = typer.Typer(
    cls=CommandsByAudience,
    help="Answers each order with the promise that earns the most.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,  # its tracebacks can show settings, and so passwords
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for _commands in (offline, backtest, learning, plan, services, client, operations, backlog):
    app.add_typer(_commands.app)
app.add_typer(act.app, name="act")
app.add_typer(store.app)
app.add_typer(bridge.app, name="bridge")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        typer.echo(f"atp-sidecar {version('atp-sidecar')}")
        raise typer.Exit


@app.callback()
def _options(
    _version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    # The arrays are small, so more threads only take cores from the other processes.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def main() -> None:
    try:
        app(prog_name="atp")
    except (UsageError, UnavailableError) as error:
        typer.echo(f"atp: {error}", err=True)
        sys.exit(2 if isinstance(error, UsageError) else 1)

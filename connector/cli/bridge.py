"""The relays between the bus and an ERP."""

import typer

from connector.cli.common import DEFAULT_CONFIG, Config, settings_from

app = typer.Typer(help="Relay between the bus and an ERP.", no_args_is_help=True)


@app.command()
def tryton(config: Config = DEFAULT_CONFIG) -> None:
    """Carry Tryton's sales and supply to the sidecar, and book its answers."""
    from connector.erp.relay import run_relay
    from connector.erp.tryton.calls import Tryton

    settings = settings_from(config)
    run_relay(settings, Tryton(settings))

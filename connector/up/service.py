"""The console at ``/`` and the API under ``/v1``, with the other services beside them."""

import sys
from contextlib import ExitStack, closing, suppress

from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Receive, Scope, Send

from connector.api.clients import Gate
from connector.api.service import NO_TOKENS, api_app
from connector.console import access
from connector.errors import UnavailableError, UsageError
from connector.live.bus import open_bus
from connector.live.store import open_store
from connector.logs import get_logger
from connector.settings import Settings
from connector.up.children import Children
from connector.up.starter import stock_example
from connector.web.addresses import address_of, listen_on
from connector.web.server import WebServer

_CLOSED = "The API has tokens, so the console on its port needs a password too: set console.token."


def run(settings: Settings, port: int | None, *, is_example: bool = False) -> None:
    """Until SIGTERM or SIGINT. Whoever reaches one door reaches both, so both lock or neither."""
    console, tokens, server = settings.console, settings.api.tokens, WebServer()
    is_guarded = access.is_guarded(console)
    server.stop_on_signals()
    with ExitStack() as stack:
        listener = stack.enter_context(
            access.listen(console, port)
            if tokens
            else listen_on(
                console.host, console.port if port is None else port, "console", NO_TOKENS
            )
        )
        _create_bus_and_store(settings)
        children = stack.enter_context(closing(Children(settings, server.stop)))
        gate = Gate(settings.api, console.host, needs_tokens=is_guarded)
        api = stack.enter_context(api_app(settings, gate, server))
        is_unguarded = bool(tokens) and not is_guarded
        if is_closed := is_unguarded and not console.writers:
            pages: ASGIApp = PlainTextResponse(_CLOSED, 403)
        else:
            from connector.console.serving import console_app  # noqa: PLC0415 - as children start

            pages = stack.enter_context(console_app(settings, is_for_writers=is_unguarded))
        if is_example:
            stock_example(settings, server.should_stop)
        if not server.should_stop():
            _say_where(settings, address_of(listener), is_closed=is_closed)
        server.run("up", _side_by_side(api, pages), listener)
    if children.failed:
        raise UsageError(f"atp {children.failed} could not start, so all has stopped")
    get_logger().info("stopped", service="up")


def _create_bus_and_store(settings: Settings) -> None:
    """So that the first request finds them. Each service waits for a server that is down."""
    with suppress(UnavailableError):
        open_store(settings).close()
        open_bus(settings.bus).close()


def _side_by_side(api: ASGIApp, pages: ASGIApp) -> ASGIApp:
    async def app(scope: Scope, receive: Receive, send: Send) -> None:
        is_api = f"{scope['path']}/".startswith(("/v1/", "/healthz/"))
        await (api if is_api else pages)(scope, receive, send)

    return app


def _say_where(settings: Settings, address: str, *, is_closed: bool) -> None:
    lines = [
        f"Console  {_CLOSED if is_closed else address}",
        f"API      {address}v1, with examples to try at {address}v1/docs",
    ]
    if settings.bus.is_embedded:
        lines.append("Bus      embedded, for this machine only")
    if access.is_guarded(settings.console) and not settings.api.tokens:
        lines.append("The console is guarded, so the API on its port is closed: set api.tokens.")
    sys.stdout.write("\n" + "\n".join(lines) + "\nCtrl+C stops it all.\n\n")
    sys.stdout.flush()

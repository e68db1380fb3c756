"""Who may look. The pages show margins and customers."""

import socket
from base64 import b64decode
from contextlib import suppress
from hmac import compare_digest
from ipaddress import ip_network

from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response

from connector.settings.console import ConsoleSettings
from connector.web.addresses import as_address, is_own_host, listen_on


def listen(console: ConsoleSettings, port: int | None = None) -> socket.socket:
    """Raises ``UsageError``, before it binds, for an address that would show the pages to all."""
    danger = (
        "and the pages show margins; set console.token (ATP_CONSOLE__TOKEN), or name the proxy "
        "that signs users in as console.trusted_proxies"
    )
    port = console.port if port is None else port
    return listen_on(console.host, port, "console", None if is_guarded(console) else danger)


def is_guarded(console: ConsoleSettings) -> bool:
    return bool(console.token or console.trusted_proxies)


class Gate:
    def __init__(self, console: ConsoleSettings) -> None:
        self._names = {each.lower() for each in ("localhost", console.host, *console.allowed_hosts)}
        self._proxies = [ip_network(each, strict=False) for each in console.trusted_proxies]
        self._token = console.token.get_secret_value().encode() if console.token else None

    def refusal(self, request: Request) -> Response | None:
        if not is_own_host(request.headers.get("host", ""), self._names):
            text = "The console is not known by this name. Add it to console.allowed_hosts."
            return PlainTextResponse(text, 421)
        peer = as_address(request.client.host) if request.client else None
        if self._proxies and not any(peer and peer in each for each in self._proxies):
            return PlainTextResponse("Open the console through its proxy.", 403)
        if self._token and not compare_digest(_secret_of(request), self._token):
            text = "Sign in with any user name, and with console.token as the password."
            asking = {"WWW-Authenticate": 'Basic realm="atp console", charset="UTF-8"'}
            return PlainTextResponse(text, 401, asking)
        return None


def _secret_of(request: Request) -> bytes:
    scheme, _, value = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "basic":
        with suppress(ValueError):
            return b64decode(value, validate=True).partition(b":")[2]
    return value.encode("latin-1") if scheme.lower() == "bearer" else b""

"""Who may look, and who may act. The pages show margins and customers."""

import socket
from base64 import b64decode
from contextlib import suppress
from hmac import compare_digest
from ipaddress import ip_network

from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response

from connector.console.writers import Writers, is_from_own_page
from connector.settings import Settings
from connector.settings.console import ConsoleSettings
from connector.web.addresses import as_address, is_own_host, listen_on

_ASKING = {"WWW-Authenticate": 'Basic realm="atp console", charset="UTF-8"'}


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
    def __init__(self, settings: Settings, *, is_for_writers: bool = False) -> None:
        """If it ``is_for_writers``, nobody else may look."""
        console, self._writers = settings.console, Writers(settings)
        self._is_for_writers = is_for_writers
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
        if self._writers.holder_of(secret := _secret_of(request)):
            return None
        if self._token and not compare_digest(secret, self._token):
            text = "Sign in with any user name, and with console.token as the password."
            return PlainTextResponse(text, 401, _ASKING)
        return self._no_writer() if self._is_for_writers else None

    def writer(self, request: Request) -> str | None:
        """Of a request that has been let in."""
        writers = self._writers
        return writers.holder_of(_secret_of(request)) or writers.named_in(request.headers)

    def refusal_to_act(self, request: Request) -> Response | None:
        if not is_from_own_page(request.headers):
            return PlainTextResponse("A page of another site may not act. Nothing was done.", 403)
        return None if self.writer(request) else self._no_writer()

    def _no_writer(self) -> Response:
        if self._writers.has_tokens:
            text = "Sign in with any user name, and with a writer's token as the password."
            return PlainTextResponse(text, 401, _ASKING)
        return PlainTextResponse("You are not among console.writers. Nothing was done.", 403)


def _secret_of(request: Request) -> bytes:
    scheme, _, value = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "basic":
        with suppress(ValueError):
            return b64decode(value, validate=True).partition(b":")[2]
    return value.encode("latin-1") if scheme.lower() == "bearer" else b""

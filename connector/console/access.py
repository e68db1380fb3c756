"""Who may look. The pages show margins and customers."""

import socket
from base64 import b64decode
from contextlib import suppress
from hmac import compare_digest
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from urllib.parse import urlsplit

from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response

from connector.errors import UsageError
from connector.settings.console import ConsoleSettings


def listen(console: ConsoleSettings, port: int | None = None) -> socket.socket:
    """Raises ``UsageError``, before it binds, for an address that would show the pages to all."""
    port = console.port if port is None else port
    try:
        family, _, _, _, place = socket.getaddrinfo(console.host, port, type=socket.SOCK_STREAM)[0]
        if not (ip_address(place[0]).is_loopback or console.token or console.trusted_proxies):
            raise UsageError(
                f"console.host: {console.host} can be reached from other machines, and the pages "
                "show margins; set console.token (ATP_CONSOLE__TOKEN), or name the proxy that "
                "signs users in as console.trusted_proxies"
            )
        return socket.create_server(place, family=family)
    except (OSError, UnicodeError) as error:
        raise UsageError(
            f"cannot listen on {console.host}, port {port}: {error}; "
            "choose another --port, or correct console.host"
        ) from None


def _address(text: str) -> IPv4Address | IPv6Address | None:
    try:
        found = ip_address(text)
    except ValueError:
        return None
    return getattr(found, "ipv4_mapped", None) or found


class Gate:
    def __init__(self, console: ConsoleSettings) -> None:
        self._names = {each.lower() for each in ("localhost", console.host, *console.allowed_hosts)}
        self._proxies = [ip_network(each, strict=False) for each in console.trusted_proxies]
        self._token = console.token.get_secret_value().encode() if console.token else None

    def refusal(self, request: Request) -> Response | None:
        if not self._is_own_host(request.headers.get("host", "")):
            text = "The console is not known by this name. Add it to console.allowed_hosts."
            return PlainTextResponse(text, 421)
        peer = _address(request.client.host) if request.client else None
        if self._proxies and not any(peer and peer in each for each in self._proxies):
            return PlainTextResponse("Open the console through its proxy.", 403)
        if self._token and not compare_digest(_secret_of(request), self._token):
            text = "Sign in with any user name, and with console.token as the password."
            asking = {"WWW-Authenticate": 'Basic realm="atp console", charset="UTF-8"'}
            return PlainTextResponse(text, 401, asking)
        return None

    def _is_own_host(self, header: str) -> bool:
        """Another site can point its own name at this machine, but no address is another's."""
        try:
            name = urlsplit(f"//{header}").hostname or ""
        except ValueError:
            return False
        return "@" not in header and (name in self._names or _address(name) is not None)


def _secret_of(request: Request) -> bytes:
    scheme, _, value = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "basic":
        with suppress(ValueError):
            return b64decode(value, validate=True).partition(b":")[2]
    return value.encode("latin-1") if scheme.lower() == "bearer" else b""

"""Where a server listens, and under which names it is asked."""

import socket
from collections.abc import Container
from ipaddress import IPv4Address, IPv6Address, ip_address
from urllib.parse import urlsplit

from connector.errors import UsageError


def listen_on(host: str, port: int, table: str, danger: str | None) -> socket.socket:
    """With a ``danger``, any address but the loopback raises ``UsageError`` before it is bound."""
    try:
        family, _, _, _, place = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        if danger and not ip_address(place[0]).is_loopback:
            raise UsageError(f"{table}.host: {host} can be reached from other machines, {danger}")
        return socket.create_server(place, family=family)
    except (OSError, UnicodeError) as error:
        raise UsageError(
            f"cannot listen on {host}, port {port}: {error}; "
            f"choose another --port, or correct {table}.host"
        ) from None


def address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://{f'[{host}]' if ':' in host else host}:{port}/"


def as_address(text: str) -> IPv4Address | IPv6Address | None:
    try:
        found = ip_address(text)
    except ValueError:
        return None
    return getattr(found, "ipv4_mapped", None) or found


def is_own_host(header: str, names: Container[str]) -> bool:
    """Another site can point its own name at this machine, but no address is another's."""
    try:
        name = urlsplit(f"//{header}").hostname or ""
    except ValueError:
        return False
    return "@" not in header and (name in names or as_address(name) is not None)

"""Who is asking, and whether it may."""

import math
import time
from collections.abc import Mapping
from functools import lru_cache, partial
from hashlib import sha256

from connector.api.problems import ProblemError
from connector.api.shops import Shop
from connector.settings.api import ApiSettings, Rights
from connector.web.addresses import is_own_host

LOCAL = "local"  # the client's name where there are no tokens
SHOP_RATE, OTHER_RATE = 200, 5000

_BURST_SECONDS = 2
_PROXY_HEADERS = ("forwarded", "x-forwarded-for", "x-real-ip")
_ASK_FOR_A_TOKEN = {"WWW-Authenticate": 'Bearer realm="atp"'}


class Client:
    def __init__(self, name: str, rights: Rights) -> None:
        self.name, self.may_send = name, rights.rights != "read"
        self.shop = Shop(name, rights) if rights.rights == "shop" else None
        self._rate = rights.per_second or (SHOP_RATE if self.shop else OTHER_RATE)
        self._burst = max(self._rate * _BURST_SECONDS, 1)
        self._credit, self._since = self._burst, time.monotonic()

    def admit(self) -> None:
        now = time.monotonic()
        self._credit = min(self._credit + (now - self._since) * self._rate, self._burst)
        self._since = now
        if self._credit < 1:
            seconds = math.ceil((1 - self._credit) / self._rate)
            detail = f"The limit is {self._rate:g} a second. Repeat the request in {seconds} s."
            raise ProblemError("too-fast", detail, {"Retry-After": str(seconds)})
        self._credit -= 1

    def charge(self, count: int) -> None:
        """For a request of several events, lines or items. It passes, and later ones wait."""
        self._credit -= max(count - 1, 0)

    def own(self, name: str) -> str:
        """An id or an order number of this client's, as the sidecar has it."""
        return self.shop.prefix + name if self.shop else name


class Gate:
    def __init__(self, api: ApiSettings, host: str, *, needs_tokens: bool = False) -> None:
        # Found by a hash, so that the time a lookup takes tells nothing of a secret.
        self._clients = {
            _digest(token.secret.get_secret_value()): Client(name, token)
            for name, token in api.tokens.items()
        }
        self._is_open = not (api.tokens or needs_tokens)
        self._local = Client(LOCAL, Rights.model_validate({"rights": "full"}))
        self._is_own_host = lru_cache(partial(is_own_host, names={"localhost", host.lower()}))

    def client_of(self, headers: Mapping[str, str]) -> Client:
        if self._is_open:
            self._check_local(headers)
            return self._local
        scheme, _, secret = headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer" and (client := self._clients.get(_digest(secret.strip()))):
            return client
        detail = "Send the secret of one of api.tokens, as in Authorization: Bearer SECRET."
        raise ProblemError("no-token", detail, _ASK_FOR_A_TOKEN)

    def _check_local(self, headers: Mapping[str, str]) -> None:
        """A browser on this machine also speaks for every page that it shows."""
        host = headers.get("host", "")
        if not self._is_own_host(host):
            raise ProblemError("wrong-host", "Ask for localhost, or set api.tokens.")
        is_own_page = headers.get("origin", f"http://{host}") == f"http://{host}"
        if not is_own_page or headers.get("sec-fetch-site", "none") not in ("none", "same-origin"):
            raise ProblemError("forbidden", "A page of another site may not use the API.")
        if any(name in headers for name in _PROXY_HEADERS):
            raise ProblemError("forbidden", "Behind a proxy the API needs api.tokens.")


def _digest(secret: str) -> bytes:
    return sha256(secret.encode()).digest()

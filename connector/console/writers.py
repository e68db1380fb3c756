"""Who may act, and from where."""

from hashlib import sha256
from urllib.parse import urlsplit

from starlette.datastructures import Headers

from connector.errors import UsageError
from connector.settings import Settings
from decision_engine.schema.errors import echo

ANYONE = "*"  # whom the proxy names
_LONGEST_NAME = 256


class Writers:
    """Raises ``UsageError`` for one who could never sign in, or whose token may not write."""

    def __init__(self, settings: Settings) -> None:
        console, tokens = settings.console, settings.api.tokens
        self._header = console.user_header if console.trusted_proxies else None
        for name in console.writers:
            if name in tokens and tokens[name].rights != "full":
                raise UsageError(f'console.writers: the token {echo(name)} needs rights = "full"')
            if name not in tokens and not self._header:
                raise UsageError(
                    f"console.writers: {echo(name)} is not among api.tokens; add it there, or set "
                    "console.trusted_proxies and console.user_header"
                )
        self._users = set(console.writers) - tokens.keys()
        # Found by a hash, so that the time a lookup takes tells nothing of a secret.
        self._tokens = {
            sha256(tokens[name].secret.get_secret_value().encode()).digest(): name
            for name in console.writers
            if name in tokens
        }
        self.has_tokens = bool(self._tokens)

    def holder_of(self, secret: bytes) -> str | None:
        return self._tokens.get(sha256(secret).digest())

    def named_in(self, headers: Headers) -> str | None:
        """Only for a request that has come from a trusted proxy."""
        values = headers.getlist(self._header) if self._header else []
        if len(values) != 1:  # a second one is the visitor's own
            return None
        name = values[0].encode("latin-1").decode(errors="replace").strip()
        is_a_name = 0 < len(name) <= _LONGEST_NAME and name.isprintable()
        return name if is_a_name and self._users & {name, ANYONE} else None


def is_from_own_page(headers: Headers) -> bool:
    """A browser adds a writer's password to any site's form, but says whose form it is.

    Over plain HTTP it may give only the origin. With neither header, the client is no browser.
    """
    if site := headers.get("sec-fetch-site"):
        return site == "same-origin"
    if (origin := headers.get("origin")) is None:
        return True
    try:
        return urlsplit(origin).netloc.lower() == headers.get("host", "-").lower()
    except ValueError:
        return False

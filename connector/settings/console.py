"""``[console]``: where the web page listens, whom it lets in, and who may act."""

from ipaddress import ip_network
from typing import Annotated

from pydantic import BeforeValidator, Field, SecretStr, field_validator

from decision_engine.schema.errors import echo
from decision_engine.schema.values import Amount, Section

_SHORTEST_TOKEN = 16


def _listed(value: object) -> object:
    """An environment variable gives a list with commas."""
    return value.replace(",", " ").split() if isinstance(value, str) else value


Words = Annotated[tuple[str, ...], BeforeValidator(_listed)]


def hard_to_guess(secret: object) -> str:
    if not isinstance(secret, str) or len(secret) < _SHORTEST_TOKEN:
        raise ValueError(
            f"must be text of at least {_SHORTEST_TOKEN} characters; openssl rand -hex 16 makes one"
        )
    return secret


class ConsoleSettings(Section):
    host: str = Field("127.0.0.1", min_length=1)
    port: int = Field(9466, ge=0, le=65_535)
    token: SecretStr | None = None
    trusted_proxies: Words = ()
    allowed_hosts: Words = ()
    writers: Words = ()
    user_header: str | None = Field(None, pattern=r"^[A-Za-z0-9-]+$")
    stale_supply_hours: Amount = Field(72, gt=0)

    @field_validator("token", mode="before")
    @classmethod
    def _is_hard_to_guess(cls, token: object) -> object:
        return None if token is None or token == "" else hard_to_guess(token)

    @field_validator("trusted_proxies")
    @classmethod
    def _are_networks(cls, proxies: tuple[str, ...]) -> tuple[str, ...]:
        for each in proxies:
            try:
                network = ip_network(each, strict=False)
            except ValueError:
                raise ValueError(
                    f"must be addresses such as 10.0.0.5 or 10.0.0.0/24, not {echo(each)}"
                ) from None
            if not network.prefixlen:
                raise ValueError(f"{each} would let everyone in; name the proxy's own address")
        return proxies

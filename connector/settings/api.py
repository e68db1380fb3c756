"""``[api]``: where the HTTP API listens, and its tokens with their rights."""

import re
from typing import Literal

from pydantic import Field, SecretStr, field_validator

from connector.settings.console import Words, hard_to_guess
from decision_engine.schema.errors import echo
from decision_engine.schema.values import Amount, Name, Section

_SHOP_KEYS = ("customer_class", "customers", "own_prices", "hold_minutes")


class Rights(Section):
    rights: Literal["shop", "read", "full"] = "shop"
    per_second: Amount | None = Field(None, gt=0)
    customer_class: Name | None = Field(None, alias="class")
    customers: Words = ()
    own_prices: bool = False
    hold_minutes: Amount = 30

    def check(self) -> None:
        if self.rights != "shop":
            if self.model_fields_set.intersection(_SHOP_KEYS):
                raise ValueError(
                    "class, customers, own_prices and hold_minutes limit only a shop; remove them, "
                    'or set rights = "shop"'
                )
        elif not (self.customer_class or self.customers or self.own_prices):
            raise ValueError(
                "a shop's orders need a price; set class, or customers that have one, or own_prices"
            )


class Token(Rights):
    secret: SecretStr

    @field_validator("secret", mode="before")
    @classmethod
    def _fits_a_header(cls, secret: object) -> str:
        if not re.fullmatch(r"[!-~]+", text := hard_to_guess(secret)):
            raise ValueError("must be ASCII, with no spaces")
        return text


class ApiSettings(Section):
    host: str = Field("127.0.0.1", min_length=1)
    port: int = Field(9468, ge=0, le=65_535)
    wait_seconds: Amount = Field(10, gt=0, le=300)
    tokens: dict[str, Token] = Field(default_factory=dict)

    @field_validator("tokens", mode="before")
    @classmethod
    def _are_tables(cls, tokens: object) -> object:
        """Any other message would show a secret that was put in the wrong place."""
        if isinstance(tokens, dict) and all(isinstance(each, dict) for each in tokens.values()):
            return tokens
        raise ValueError("each must be a table, as in [api.tokens.shop], with its secret")

    def check(self) -> None:
        for name in self.tokens:
            # With no colon in a name, no shop's order numbers can begin as another's do.
            if not re.fullmatch(r"[A-Za-z0-9_-]{1,32}", name):
                raise ValueError(
                    f"tokens: {echo(name)} must be up to 32 letters, digits, hyphens or underscores"
                )
        secrets = {each.secret.get_secret_value() for each in self.tokens.values()}
        if len(secrets) < len(self.tokens):
            raise ValueError("tokens: two have the same secret; give each its own")

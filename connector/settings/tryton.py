"""``[tryton]``: the server that ``atp bridge tryton`` calls, and how often."""

from urllib.parse import urlsplit

from pydantic import Field, FilePath, SecretStr, field_validator

from decision_engine.schema.values import Amount, Days, Name, Section


class TrytonSettings(Section):
    url: str = Field("http://localhost:8000", repr=False)
    database: Name | None = None
    user: Name | None = None
    password: SecretStr | None = None
    ca_file: FilePath | None = None
    poll_seconds: Amount = Field(0.5, ge=0.01, le=60)
    compare_seconds: Amount = Field(900, ge=1, le=30 * 86_400)
    history_days: Days = 730
    review_days: Days = 7

    @field_validator("url", mode="before")
    @classmethod
    def _names_a_server(cls, url: object) -> object:
        # These messages never repeat the URL, into which someone may have put a password.
        if not isinstance(url, str) or not url.startswith(("http://", "https://")):
            raise ValueError("must start with http:// or https://")
        if "@" in url:
            raise ValueError("must hold no account; give that as tryton.user and tryton.password")
        try:
            parts = urlsplit(url)
            is_valid = bool(parts.hostname) and parts.port != 0 and not set(url) & set("?# ")
        except ValueError:
            is_valid = False
        if not (is_valid and url.isascii() and url.isprintable()):
            raise ValueError("is not a valid URL; write it as in https://erp.example.org:8000")
        return url.rstrip("/")

    @field_validator("password", mode="before")
    @classmethod
    def _is_text(cls, password: object) -> object:
        if password is not None and not isinstance(password, str):
            raise ValueError("must be text; put it in quotation marks")
        return password

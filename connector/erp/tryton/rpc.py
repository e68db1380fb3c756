"""Tryton's JSON-RPC, with a session: signing in for each call would take thirty times as long."""

import json
import ssl
from base64 import b64encode
from contextlib import closing
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from typing import Any
from urllib.parse import quote, urlsplit

from connector.errors import UnavailableError, UsageError
from connector.settings.tryton import TrytonSettings

_TIMEOUT_SECONDS = 300  # taking over a product with a long history is one call


class TrytonError(Exception):
    """Tryton has rolled the call back. It says so with status 200."""

    def __init__(self, error: list[Any]) -> None:
        self.kind, self.details = error[:2]
        self.is_for_users = self.kind in ("UserError", "UserWarning")
        words = self.details[self.kind == "UserWarning"] if self.is_for_users else self.kind
        super().__init__(str(words)[:1000])


class Session:
    def __init__(self, settings: TrytonSettings) -> None:
        database, user, password = settings.database, settings.user, settings.password
        if not (database and user and password):
            raise UsageError(
                "tryton.database, tryton.user and tryton.password are required; give the password "
                "as ATP_TRYTON__PASSWORD"
            )
        self._user, self._password = user, password
        self.url = f"{settings.url}/{quote(database, safe='')}/rpc/"
        self._authorization: str | None = None
        self._tls = None
        if self.url.startswith("https"):
            try:
                self._tls = ssl.create_default_context(cafile=settings.ca_file)
            except OSError as error:
                raise UsageError(f"tryton.ca_file: holds no certificate ({error})") from None

    def call(self, method: str, *arguments: object) -> Any:
        """A model's method takes its context last."""
        status, reply = self._post(method, arguments) if self._authorization else (None, None)
        if status in (None, HTTPStatus.UNAUTHORIZED):
            self._sign_in()
            status, reply = self._post(method, arguments)
        return self._result(status, reply)

    def _sign_in(self) -> None:
        self._authorization = None
        secret = {"password": self._password.get_secret_value()}
        status, reply = self._post("common.db.login", (self._user, secret))
        if status == HTTPStatus.UNAUTHORIZED:  # more tries would lock the account
            raise UsageError(f"Tryton at {self.url} does not accept tryton.user and its password")
        number, token = self._result(status, reply)[:2]
        self._authorization = b64encode(f"{self._user}:{number}:{token}".encode()).decode()

    def _result(self, status: int, reply: Any) -> Any:
        if status != HTTPStatus.OK or not isinstance(reply, dict):
            hints: dict[int, str] = {
                HTTPStatus.OK: "its reply is not Tryton's; check tryton.url",
                HTTPStatus.NOT_FOUND: "check tryton.url and tryton.database",
                HTTPStatus.TOO_MANY_REQUESTS: "it has seen too many wrong passwords, and waits",
            }
            cause = f"status {status}: {hints.get(status, 'see its log')}"
            raise UnavailableError("Tryton", self.url, cause)
        if "error" in reply:
            raise TrytonError(reply["error"])
        return reply.get("result")

    def _post(self, method: str, arguments: tuple[object, ...]) -> tuple[int, Any]:
        """It follows no redirect, which could take the password elsewhere."""
        parts, headers = urlsplit(self.url), {"Content-Type": "application/json"}
        if self._authorization:
            headers["Authorization"] = f"Session {self._authorization}"
        body = json.dumps({"id": 0, "method": method, "params": arguments})
        connection = (
            HTTPSConnection(parts.netloc, timeout=_TIMEOUT_SECONDS, context=self._tls)
            if self._tls
            else HTTPConnection(parts.netloc, timeout=_TIMEOUT_SECONDS)
        )
        try:
            with closing(connection):
                connection.request("POST", parts.path, body.encode(), headers)
                response = connection.getresponse()
                status, text = response.status, response.read()
        except (OSError, HTTPException) as error:
            raise UnavailableError("Tryton", self.url, error) from None
        try:
            return status, json.loads(text)
        except ValueError:
            return status, None

"""Errors, as RFC 9457 words them."""

from typing import Any, NamedTuple, NotRequired

from starlette.responses import Response
from typing_extensions import TypedDict

from connector.wire import codec

PROBLEM_JSON = "application/problem+json"


class Kind(NamedTuple):
    status: int
    title: str


KINDS = {
    "malformed": Kind(400, "The request cannot be read"),
    "no-token": Kind(401, "A token is needed"),
    "forbidden": Kind(403, "The client may not do this"),
    "not-found": Kind(404, "There is no such thing"),
    "wrong-method": Kind(405, "The route does not take this method"),
    "slow-body": Kind(408, "The body did not arrive in time"),
    "in-progress": Kind(409, "A request with this key is still under way"),
    "ambiguous": Kind(409, "Several resources have an order of this name"),
    "cursor-expired": Kind(410, "The answers after this cursor are not kept any more"),
    "too-large": Kind(413, "The request is over a limit"),
    "not-json": Kind(415, "The body must be JSON"),
    "wrong-host": Kind(421, "The API is not known by this name"),
    "refused": Kind(422, "The event was refused"),
    "key-reused": Kind(422, "The key was used for another request"),
    "too-fast": Kind(429, "The client is over its rate"),
    "internal": Kind(500, "The API failed"),
    "unavailable": Kind(503, "The sidecar cannot take this now"),
    "no-answer-yet": Kind(504, "The answer did not come in time"),
}


class Problem(TypedDict):
    """``ids`` are those of events that may still be handled."""

    type: str
    title: str
    status: int
    detail: str
    ids: NotRequired[list[str]]
    resources: NotRequired[list[str]]


class ProblemError(Exception):
    def __init__(
        self, kind: str, detail: str, headers: dict[str, str] | None = None, **more: Any
    ) -> None:
        super().__init__(detail)
        self.kind, self.detail, self._headers, self._more = kind, detail, headers, more

    def response(self) -> Response:
        status, title = KINDS[self.kind]
        fields = {"type": f"/v1/docs#{self.kind}", "title": title, "status": status}
        # A header or a path may hold what UTF-8 cannot.
        detail = self.detail.encode(errors="replace").decode()
        body = codec.encode({**fields, "detail": detail, **self._more})
        return Response(body, status, self._headers, PROBLEM_JSON)


def unavailable(detail: str = "The bus or the store cannot be reached.") -> ProblemError:
    """The cause is in the log, since it names servers."""
    return ProblemError("unavailable", f"{detail} Repeat the request.", {"Retry-After": "1"})

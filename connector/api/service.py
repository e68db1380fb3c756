"""The API as a web application, with its metrics."""

import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from functools import cache
from importlib.resources import files

from prometheus_client import Counter, Gauge, Histogram
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import PlainTextResponse, RedirectResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp

from connector.api import openapi
from connector.api.clients import Client, Gate
from connector.api.problems import ProblemError
from connector.api.readers import Feed, Readers
from connector.api.routes import Routes
from connector.live.application.exchange import Exchange
from connector.live.monitoring.endpoints import Monitor
from connector.logs import get_logger
from connector.settings import Settings
from connector.web.addresses import listen_on
from connector.web.server import WebServer
from connector.wire import codec

NO_TOKENS = "and the API takes orders; give each client a token under [api.tokens.NAME]"

_Endpoint = Callable[[Request], Awaitable[Response]]
_HEADERS = [(b"cache-control", b"no-store"), (b"x-content-type-options", b"nosniff")]
_PAGE = {"docs": "text/html", "docs.css": "text/css", "docs.js": "text/javascript"}
_PAGE_POLICY = (
    "default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; img-src data:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
_SECONDS = (0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10)


class _Door:
    """Lets a request in, turns what goes wrong into a problem, and counts it."""

    def __init__(self, gate: Gate, monitor: Monitor) -> None:
        self._gate, self._log = gate, get_logger()
        self._requests = Counter(
            "atp_api_requests",
            "Requests to the API",
            ["route", "status", "token"],
            registry=monitor.registry,
        )
        self._seconds = Histogram(
            "atp_api_request_seconds",
            "From a request's headers to its response",
            ["route"],
            buckets=_SECONDS,
            registry=monitor.registry,
        )

    def route(
        self, method: str, path: str, act: Callable[[Request, Client], Awaitable[Response]]
    ) -> Route:
        label = path.replace(":path", "")
        seconds = self._seconds.labels(label)

        async def endpoint(request: Request) -> Response:
            started, name = time.perf_counter(), ""
            try:
                client = self._gate.client_of(dict(request.headers.items()))
                name = client.name
                client.admit()
                response = await act(request, client)
            except ProblemError as problem:
                response = problem.response()
            except Exception:
                self._log.exception("a request failed", route=label, token=name)
                response = ProblemError("internal", "Its log has the error to report.").response()
            response.raw_headers += _HEADERS
            self._requests.labels(label, response.status_code, name).inc()
            seconds.observe(time.perf_counter() - started)
            return response

        return Route(path, endpoint, methods=[method])


def _public(path: str, respond: Callable[[], Response]) -> Route:
    """For what is the same in every plant, and so needs no token."""

    async def endpoint(_request: Request) -> Response:
        return respond()

    return Route(path, endpoint)


def _page_file(name: str) -> Route:
    content = (files(__package__) / "page" / (name if "." in name else f"{name}.html")).read_bytes()
    headers = {"Content-Security-Policy": _PAGE_POLICY}
    return _public(f"/v1/{name}", lambda: Response(content, 200, headers, _PAGE[name]))


@cache
def _description() -> bytes:
    return codec.encode(openapi.document())


async def _no_route(_request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException) and error.headers:
        allowed = dict(error.headers)
        return ProblemError("wrong-method", f"Use {allowed['Allow']}.", allowed).response()
    return ProblemError("not-found", "/v1/docs lists the routes.").response()


@contextmanager
def api_app(settings: Settings, gate: Gate, server: WebServer) -> Iterator[ASGIApp]:
    monitor = Monitor(settings.monitoring)
    monitor.serve("api_port")
    with ExitStack() as stack:
        exchange = Exchange(
            settings, lambda error: monitor.failure(error) if error else monitor.progress()
        )
        stack.enter_context(closing(exchange))
        Gauge(
            "atp_api_waiting_events",
            "Events that were sent, and have no answer yet",
            registry=monitor.registry,
        ).set_function(exchange.waiting)
        feed = stack.enter_context(closing(Feed(settings, server.should_stop)))
        readers = stack.enter_context(closing(Readers(settings)))
        routes, door = Routes(settings, exchange, feed, readers), _Door(gate, monitor)
        app = Starlette(
            routes=[
                door.route("POST", "/v1/quotes", routes.post_quote),
                door.route("POST", "/v1/orders", routes.post_order),
                door.route("POST", "/v1/events", routes.post_events),
                door.route("GET", "/v1/availability", routes.get_availability),
                door.route("GET", "/v1/orders/{order:path}", routes.get_order),
                door.route("GET", "/v1/events/{id:path}", routes.get_event),
                door.route("GET", "/v1/answers", routes.get_answers),
                _public("/healthz", lambda: PlainTextResponse("ok")),
                _public(
                    "/v1/openapi.json",
                    lambda: Response(_description(), media_type="application/json"),
                ),
                *map(_page_file, _PAGE),
                *(_public(to, lambda: RedirectResponse("/v1/docs")) for to in ("/", "/v1", "/v1/")),
            ],
            exception_handlers={HTTPException: _no_route},
        )
        app.router.redirect_slashes = False
        yield app


def serve(settings: Settings, port: int | None) -> None:
    """Until SIGTERM or SIGINT."""
    api, server = settings.api, WebServer()
    port = api.port if port is None else port
    with (
        listen_on(api.host, port, "api", None if api.tokens else NO_TOKENS) as listener,
        api_app(settings, Gate(api, api.host), server) as app,
    ):
        server.run("api", app, listener)
    get_logger().info("stopped", service="api")

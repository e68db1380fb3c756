"""The pages as a web application, with the follower beside it."""

import socket
from collections.abc import Awaitable, Callable, Iterator
from contextlib import closing, contextmanager
from threading import Event, Thread

from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, Response, StreamingResponse
from starlette.routing import Route
from starlette.types import ASGIApp

from connector.console.access import Gate
from connector.console.read_model.database import ReadModel
from connector.console.read_model.follower import Follower
from connector.console.site import Site
from connector.logs import get_logger
from connector.settings import Settings
from connector.web.server import STOP_SECONDS, WebServer

_FILES = {"console.css": "text/css", "console.js": "text/javascript"}
_HEADERS = {
    # A chart's SVG brings its own style attributes.
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self' 'unsafe-inline'; script-src 'self'; img-src data:; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


def _answering(site: Site, gate: Gate) -> Callable[[Request], Awaitable[Response]]:
    files = {name: site.file(name) for name in _FILES}

    async def answer(request: Request) -> Response:
        path = request.path_params["path"]
        if path == "healthz":  # for a probe, which has no token
            return PlainTextResponse("ok")
        if (response := gate.refusal(request)) is None:
            if path in files:
                response = Response(files[path], media_type=_FILES[path])
            elif path.endswith(".csv"):
                status, body = await run_in_threadpool(site.download, path, request.query_params)
                response = (
                    HTMLResponse(body, status)
                    if isinstance(body, str)
                    else StreamingResponse(body, media_type="text/csv")
                )
            else:
                status, html = await run_in_threadpool(site.page, path, request.query_params)
                response = HTMLResponse(html, status)
        response.headers.update(_HEADERS)
        return response

    return answer


@contextmanager
def console_app(settings: Settings) -> Iterator[ASGIApp]:
    stop, read_model = Event(), ReadModel(settings.plant)
    follower = Follower(settings, read_model, stop)
    with closing(Site(settings, read_model, follower)) as site:
        routes = [Route("/{path:path}", _answering(site, Gate(settings.console)))]
        following = Thread(target=follower.run, name="follower", daemon=True)
        following.start()
        try:
            yield Starlette(routes=routes)
        finally:
            stop.set()
            following.join(STOP_SECONDS)


def serve(settings: Settings, listener: socket.socket) -> None:
    """Until SIGTERM or SIGINT."""
    with console_app(settings) as app:
        WebServer().run("console", app, listener)
    get_logger().info("stopped", service="console")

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

from connector.console import acting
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


# Under no-referrer, a browser would also hide from the console that a form is its own.
_WITH_A_FORM = {"Referrer-Policy": "same-origin"}


async def _acted(settings: Settings, site: Site, gate: Gate, request: Request) -> Response:
    if request.path_params["path"] != "act":
        return PlainTextResponse("This page can only be read.", 405, {"Allow": "GET, HEAD"})
    if refusal := gate.refusal_to_act(request):
        return refusal
    body = b""
    async for piece in request.stream():
        if len(body := body + piece) > acting.LONGEST_FORM:
            return PlainTextResponse("The form is larger than 1 MiB. Nothing was done.", 413)
    writer, asked = str(gate.writer(request)), request.query_params
    status, html = await run_in_threadpool(acting.act, settings, site, writer, asked, body)
    return HTMLResponse(html, status)


def _answering(
    settings: Settings, site: Site, gate: Gate
) -> Callable[[Request], Awaitable[Response]]:
    files = {name: site.file(name) for name in _FILES}

    async def answer(request: Request) -> Response:
        path = request.path_params["path"]
        if path == "healthz":  # for a probe, which has no token
            return PlainTextResponse("ok")
        if (response := gate.refusal(request)) is None:
            if request.method == "POST":
                response = await _acted(settings, site, gate, request)
            elif path in files:
                response = Response(files[path], media_type=_FILES[path])
            elif path.endswith(".csv"):
                status, body = await run_in_threadpool(site.download, path, request.query_params)
                response = (
                    HTMLResponse(body, status)
                    if isinstance(body, str)
                    else StreamingResponse(body, media_type="text/csv")
                )
            else:
                status, html = await run_in_threadpool(
                    site.page, path, request.query_params, writer=gate.writer(request)
                )
                response = HTMLResponse(html, status)
        response.headers.update(_HEADERS | _WITH_A_FORM if path == "act" else _HEADERS)
        return response

    return answer


@contextmanager
def console_app(settings: Settings, *, is_for_writers: bool = False) -> Iterator[ASGIApp]:
    gate = Gate(settings, is_for_writers=is_for_writers)
    methods = ["GET", "POST"] if settings.console.writers else ["GET"]
    stop, read_model = Event(), ReadModel(settings.plant)
    follower = Follower(settings, read_model, stop)
    with closing(Site(settings, read_model, follower)) as site:
        routes = [Route("/{path:path}", _answering(settings, site, gate), methods=methods)]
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

"""The web server, with the follower beside it."""

import logging
import signal
import socket
from collections.abc import Awaitable, Callable
from contextlib import closing
from threading import Event, Thread

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, Response, StreamingResponse
from starlette.routing import Route

from connector.console.access import Gate
from connector.console.read_model.database import ReadModel
from connector.console.read_model.follower import Follower
from connector.console.site import Site
from connector.logs import get_logger
from connector.settings import Settings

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
_STOP_SECONDS = 5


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


def address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://{f'[{host}]' if ':' in host else host}:{port}/"


def serve(settings: Settings, listener: socket.socket) -> None:
    """Until SIGTERM or SIGINT."""
    log, stop, read_model = get_logger(), Event(), ReadModel(settings.plant)
    follower = Follower(settings, read_model, stop)
    with closing(Site(settings, read_model, follower)) as site:
        routes = [Route("/{path:path}", _answering(site, Gate(settings.console)))]
        server = uvicorn.Server(
            uvicorn.Config(
                Starlette(routes=routes),
                log_config=None,
                access_log=False,
                proxy_headers=False,  # the gate must see the peer itself
                server_header=False,
                lifespan="off",
                timeout_graceful_shutdown=_STOP_SECONDS,
            )
        )
        # Its lines would break the log's format; a page's failure is logged by the site.
        logging.getLogger("uvicorn").addHandler(logging.NullHandler())
        for number in (signal.SIGTERM, signal.SIGINT):  # uvicorn raises it again when it is done
            signal.signal(number, server.handle_exit)
        following = Thread(target=follower.run, name="follower", daemon=True)
        following.start()
        log.info("ready", service="console", address=address_of(listener))
        try:
            server.run([listener])
        finally:
            stop.set()
            following.join(_STOP_SECONDS)
    log.info("stopped", service="console")

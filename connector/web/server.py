"""Serving an application until SIGTERM or SIGINT."""

import gc
import logging
import signal
import socket

import uvicorn
from starlette.types import ASGIApp

from connector.logs import get_logger
from connector.web.addresses import address_of

STOP_SECONDS = 5

_OBJECTS_BETWEEN_COLLECTIONS = 20_000


class WebServer:
    def __init__(self) -> None:
        self.is_stopping = False
        self._server: uvicorn.Server | None = None

    def stop(self) -> None:
        """From any thread. Requests under way get a few seconds to end."""
        self.is_stopping = True
        if self._server:
            self._server.should_exit = True

    def stop_on_signals(self) -> None:
        for number in (signal.SIGTERM, signal.SIGINT):  # uvicorn raises it again when it is done
            signal.signal(number, lambda *_: self.stop())

    def should_stop(self) -> bool:
        return self.is_stopping or bool(self._server and self._server.should_exit)

    def run(self, service: str, app: ASGIApp, listener: socket.socket) -> None:
        self._server = server = uvicorn.Server(
            uvicorn.Config(
                app,
                log_config=None,
                access_log=False,
                proxy_headers=False,  # a gate must see the peer itself
                server_header=False,
                lifespan="off",
                ws="none",
                timeout_graceful_shutdown=STOP_SECONDS,
            )
        )
        # Its lines would break the log's format; each application logs its own failures.
        logging.getLogger("uvicorn").addHandler(logging.NullHandler())
        # Connections inherit this. Without it a body waits 40 ms behind its headers.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.stop_on_signals()
        gc.freeze()  # searching all that is loaded for cycles would stall requests
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        if not self.is_stopping:
            get_logger().info("ready", service=service, address=address_of(listener))
            server.run([listener])

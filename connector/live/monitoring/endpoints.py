"""Prometheus metrics and health endpoints. Healthy means that the service's loop is turning."""

import socket
import threading
import time
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from prometheus_client import (
    CONTENT_TYPE_LATEST,
    CollectorRegistry,
    Counter,
    Gauge,
    ProcessCollector,
    generate_latest,
)

from connector.errors import UnavailableError, UsageError
from connector.logs import get_logger
from connector.settings.sections import MonitoringSettings


class Monitor:
    def __init__(self, settings: MonitoringSettings) -> None:
        self._settings = settings
        self._last_progress = time.monotonic()
        self.trouble: UnavailableError | str | None = "starting"
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self._failures = Counter("atp_failures", "Failures of the bus or store", registry=registry)
        Gauge(
            "atp_seconds_since_progress",
            "Since the loop last came round with the bus and the store in order",
            registry=registry,
        ).set_function(self._idle_seconds)

    def progress(self) -> None:
        self._last_progress = time.monotonic()
        self.trouble = None

    def failure(self, error: UnavailableError) -> None:
        self.trouble = error
        self._failures.inc()

    def _idle_seconds(self) -> float:
        return time.monotonic() - self._last_progress

    def respond(self, path: str) -> tuple[HTTPStatus, str, bytes]:
        if path == "/metrics":
            return HTTPStatus.OK, CONTENT_TYPE_LATEST, generate_latest(self.registry)
        if path not in ("/healthz", "/readyz"):
            return HTTPStatus.NOT_FOUND, "text/plain", b"use /metrics, /healthz or /readyz\n"
        idle = self._idle_seconds()
        problem = self.trouble if path == "/readyz" else None
        if idle > self._settings.stall_seconds:
            problem = f"no progress for {idle:.0f} s: {self.trouble or 'the loop is stuck'}"
        status = HTTPStatus.SERVICE_UNAVAILABLE if problem else HTTPStatus.OK
        return status, "text/plain; charset=utf-8", f"{problem or 'ok'}\n".encode()

    def serve(self, port_key: str) -> None:
        """Listen on the port under this key. A default port that is taken is only a warning."""
        host, port = self._settings.host, getattr(self._settings, port_key)
        if not port:
            return
        try:
            server = _Server(host, port, self)
        except OSError as error:
            problem = f"monitoring.{port_key}: cannot listen on {host}:{port} ({error.strerror})"
            if port_key in self._settings.model_fields_set:
                raise UsageError(f"{problem}; choose another, or 0 for none") from None
            get_logger().warning(f"{problem}; running without metrics and health endpoints")
            return
        threading.Thread(target=server.serve_forever, daemon=True).start()


class _Server(ThreadingHTTPServer):
    def __init__(self, host: str, port: int, monitor: Monitor) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self.monitor = monitor
        super().__init__((host, port), _Handler)

    def handle_error(self, request: object, client_address: object) -> None:
        """A scraper that hangs up is not worth a traceback among the log lines."""


class _Handler(BaseHTTPRequestHandler):
    server: _Server
    timeout = 5

    def do_GET(self) -> None:
        status, content_type, body = self.server.monitor.respond(self.path.partition("?")[0])
        self.send_response(status)
        self.send_header("Content-Type", content_type)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_: object) -> None:
        """Probes are too frequent to log."""

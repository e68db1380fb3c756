"""Prometheus metrics and health endpoints. Alive means that the loop turns, even in vain."""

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
from connector.settings.sections import BusSettings, MonitoringSettings

_LONGEST_ATTEMPT_SECONDS = 60  # on servers that are silent, each with its timeout


class Monitor:
    def __init__(self, settings: MonitoringSettings) -> None:
        self._settings = settings
        self._last_progress = self._last_turn = time.monotonic()
        self.trouble: UnavailableError | str | None = "starting"
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self._failures = Counter("atp_failures", "Failures of the bus or store", registry=registry)
        Gauge(
            "atp_seconds_since_progress",
            "Since the loop last came round with the bus and the store in order",
            registry=registry,
        ).set_function(self._idle_seconds)
        self._info = Gauge(
            "atp_service_info", "What runs here", ("service", "prefix", "bus"), registry=registry
        )

    def describe(self, service: str, bus: BusSettings) -> None:
        kind = "embedded" if bus.is_embedded else "redis" if bus.is_redis else "rabbitmq"
        self._info.labels(service, bus.prefix, kind).set(1)

    def progress(self) -> None:
        self._last_progress = self._last_turn = time.monotonic()
        self.trouble = None

    def failure(self, error: UnavailableError) -> None:
        self._last_turn = time.monotonic()
        self.trouble = error
        self._failures.inc()

    def _idle_seconds(self) -> float:
        return time.monotonic() - self._last_progress

    def _why_stalled(self) -> str:
        idle = self._idle_seconds()
        if idle <= self._settings.stall_seconds:
            return ""
        return f"no progress for {idle:.0f} s: {self.trouble or 'the loop is stuck'}"

    def _why_stuck(self) -> str:
        """No restart mends a server, so a loop that keeps trying one is not stuck."""
        still = time.monotonic() - self._last_turn
        allowed = self._settings.stall_seconds + (_LONGEST_ATTEMPT_SECONDS if self.trouble else 0)
        return f"the loop has been stuck for {still:.0f} s" if still > allowed else ""

    def respond(self, path: str) -> tuple[HTTPStatus, str, bytes]:
        if path == "/metrics":
            return HTTPStatus.OK, CONTENT_TYPE_LATEST, generate_latest(self.registry)
        if path == "/livez":
            problem = self._why_stuck()
        elif path == "/healthz":
            problem = self._why_stalled()
        elif path == "/readyz":
            problem = self._why_stalled() or str(self.trouble or "")
        else:
            paths = b"use /metrics, /livez, /healthz or /readyz\n"
            return HTTPStatus.NOT_FOUND, "text/plain", paths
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

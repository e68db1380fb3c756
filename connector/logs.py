"""Logging to stderr: JSON lines for machines, columns for a terminal."""

import logging
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from typing import Any

import msgspec
import structlog
from structlog.typing import EventDict, FilteringBoundLogger

from connector.errors import redact
from connector.terminal import printable

_encoder = msgspec.json.Encoder(decimal_format="number", enc_hook=repr)


class _Stderr(threading.local):
    """Where rendered lines go."""

    held: list[str] | None = None

    def write(self, line: str) -> None:
        if self.held is None:
            sys.stderr.write(line + "\n")
        else:
            self.held.append(line)

    debug = info = warning = error = exception = critical = write


_stderr = _Stderr()


@contextmanager
def one_write() -> Iterator[None]:
    """Gather this thread's lines and write them at once: a system call costs more than a line."""
    lines: list[str] = []
    _stderr.held = lines
    try:
        yield
    finally:
        _stderr.held = None
        if lines:
            _stderr.write("\n".join(lines))


def configure_logging(level: str = "info", style: str = "auto") -> None:
    readable = style == "console" or (style == "auto" and sys.stderr.isatty())
    processors: list[Any] = [_as_json]
    if readable:
        processors = [
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper("%H:%M:%S", utc=False),
            _format_exception,
            _escape_control_characters,
            structlog.dev.ConsoleRenderer(colors=sys.stderr.isatty(), sort_keys=False),
        ]
    structlog.configure(
        processors=processors,
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=lambda *_: _stderr,
    )
    # Broker clients report every failure by exception too, and would break the one-line format.
    for library in ("amqp", "kombu", "redis"):
        logging.getLogger(library).addHandler(logging.NullHandler())


def get_logger() -> FilteringBoundLogger:
    """A logger under the present configuration. Keep it: binding is the slow part."""
    logger: FilteringBoundLogger = structlog.get_logger().bind()
    return logger


def _format_exception(logger: object, name: str, fields: EventDict) -> EventDict:
    if "exc_info" in fields:
        fields = structlog.processors.format_exc_info(logger, name, fields)
        fields["exception"] = redact(fields.get("exception", ""))
    return fields


def _escape_control_characters(_logger: object, _name: str, fields: EventDict) -> EventDict:
    for key, value in fields.items():
        if isinstance(value, str) and key != "exception":
            fields[key] = printable(value)
    return fields


def _as_json(logger: object, level: str, fields: EventDict) -> str:
    """One processor for the whole line, since there is a line for each decision."""
    fields = _format_exception(logger, level, fields)
    fields["level"] = "error" if level == "exception" else level
    fields["timestamp"] = datetime.now(UTC)
    return _encoder.encode(fields).decode()

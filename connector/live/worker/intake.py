"""From a message's bytes to a checked event with its time of arrival."""

from collections.abc import Iterator
from functools import cache
from typing import Any

from pydantic import BaseModel

from connector.live.batch import Incoming
from connector.live.worker.clock import Clock
from connector.logs import get_logger
from connector.wire import codec
from decision_engine.catalogue import Plant
from decision_engine.schema.errors import RefusalError
from decision_engine.schema.events import Event, parse_event

_MOST_WARNINGS = 1000
_ENVELOPE = {"specversion", "source", "subject", "datacontenttype", "dataschema"}


def internal_error(error: Exception) -> str:
    return f"internal error, nothing was changed: {error!r:.1000}"


@cache
def _field_names(kind: type[BaseModel]) -> frozenset[str]:
    return frozenset(field.alias or name for name, field in kind.model_fields.items())


@cache
def _nested(kind: type[BaseModel]) -> tuple[str, ...]:
    """The fields that may hold keys of their own."""
    texts = {name: str(field.annotation) for name, field in kind.model_fields.items()}
    return tuple(name for name, text in texts.items() if ".events." in text or name == "classes")


@cache
def _plain_names(kind: type[BaseModel]) -> frozenset[str]:
    return _field_names(kind).difference(_nested(kind))


def _unknown(fields: dict[str, Any], message: BaseModel) -> Iterator[str]:
    yield from fields.keys() - _field_names(type(message))
    for name in _nested(type(message)):
        if isinstance(lines := getattr(message, name), list):
            for written, line in zip(fields.get(name) or (), lines, strict=False):
                yield from (f"{name}.{key}" for key in _unknown(written, line))


class Intake:
    def __init__(self, plant: Plant, clock: Clock) -> None:
        self.plant = plant
        self._clock = clock
        self._log = get_logger()
        self._warned_of = set(_ENVELOPE)

    def read(self, body: bytes, fault: str | None = None) -> Incoming:
        fields: dict[str, Any] = {}
        try:
            if fault:
                raise RefusalError(fault)
            fields = codec.read_fields(body)
            event = parse_event(fields)
            now = self._clock.observe(event)
        except RefusalError as refusal:
            return Incoming(body, fields, self._clock.now(), fault=str(refusal))
        except Exception as error:  # a bug must cost one event, not the queue behind it
            self._log.exception("a message could not be read")
            return Incoming(body, fields, self._clock.now(), fault=internal_error(error))
        if not fields.keys() <= _plain_names(type(event)):
            self._warn_of_unknown_fields(fields, event)
        return Incoming(body, fields, now, event)

    def _warn_of_unknown_fields(self, fields: dict[str, Any], event: Event) -> None:
        unknown = {name[:100] for name in _unknown(fields, event)}
        if event.type == "forecast.updated" and event.classes and self.plant.knows(event.resource):
            known = self.plant.settings_of(event.resource).class_settings().model_fields
            keys = (key for each in event.classes.values() for key in each if key not in known)
            unknown |= {f"classes.{key[:100]}" for key in keys}
        for name in sorted(unknown):
            if name not in self._warned_of and len(self._warned_of) < _MOST_WARNINGS:
                self._warned_of.add(name)
                self._log.warning("ignoring an unknown field", field=name, event_id=event.id)

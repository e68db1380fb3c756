"""Every kind of message, with the JSON Schema and AsyncAPI that are generated from them."""

from functools import cache
from importlib.metadata import version
from typing import Any

from pydantic import TypeAdapter
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from connector.wire.refusals import REFUSED
from decision_engine.models import MODELS, rules_of
from decision_engine.schema.answers import BACKLOG_ANSWERS, COMMON_ANSWERS, EventRefused
from decision_engine.schema.events import (
    EVENT_TYPES,
    FROM_THE_BASKET,
    MOST_BASKET_LINES,
    PlanPublished,
)


@cache
def answer_types() -> dict[str, type]:
    types = {
        **COMMON_ANSWERS,
        **BACKLOG_ANSWERS,
        "plan.published": PlanPublished,
        REFUSED: EventRefused,
    }
    for model in MODELS:
        types.update(rules_of(model).answers)
    return types


class _Generator(GenerateJsonSchema):
    def decimal_schema(self, _schema: Any) -> JsonSchemaValue:
        return {"type": "number"}

    def field_title_should_be_set(self, _schema: Any) -> bool:
        return False


def message_schemas(where: str, **more: type) -> tuple[dict[str, Any], dict[str, Any]]:
    """A reference for each message type and each of ``more``, and their definitions."""
    types: dict[str, Any] = {**EVENT_TYPES, **answer_types(), **more}
    references, definitions = TypeAdapter.json_schemas(
        [(name, "validation", TypeAdapter(kind)) for name, kind in types.items()],
        ref_template=f"#/{where}/{{model}}",
        schema_generator=_Generator,
    )
    _describe_lines(definitions["$defs"])
    return {name: each for (name, _), each in references.items()}, definitions["$defs"]


def _describe_lines(definitions: dict[str, Any]) -> None:
    """A basket's line is written as an order or a quote without what the basket gives it."""
    for basket, single in (
        ("BasketArrived", "OrderArrived"),
        ("BasketRequested", "QuoteRequested"),
    ):
        event, lines = definitions[single], definitions[basket]["properties"]["lines"]
        own = {key: each for key, each in event["properties"].items() if key not in FROM_THE_BASKET}
        required = [key for key in event["required"] if key in own]
        lines["items"] = {"type": "object", "properties": own, "required": required}
        lines["maxItems"] = MOST_BASKET_LINES


def json_schema() -> dict[str, Any]:
    references, definitions = message_schemas("$defs")
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "A message of atp-sidecar",
        "oneOf": list(references.values()),
        "$defs": definitions,
    }


def async_api(prefix: str) -> dict[str, Any]:
    references, definitions = message_schemas("components/schemas")
    answers = [name for name in answer_types() if name != REFUSED]
    channels = {
        "events": ("receive", [name for name in EVENT_TYPES if name not in answers]),
        "answers": ("send", answers),
        "refused": ("send", [REFUSED]),
    }
    return {
        "asyncapi": "3.0.0",
        "info": {"title": "atp-sidecar", "version": version("atp-sidecar")},
        "defaultContentType": "application/json",
        "channels": {
            channel: {
                "address": f"{prefix}.{channel}",
                "messages": {name: {"$ref": f"#/components/messages/{name}"} for name in names},
            }
            for channel, (_, names) in channels.items()
        },
        "operations": {
            f"{action}_{channel}": {"action": action, "channel": {"$ref": f"#/channels/{channel}"}}
            for channel, (action, _) in channels.items()
        },
        "components": {
            "messages": {name: {"name": name, "payload": references[name]} for name in references},
            "schemas": definitions,
        },
    }

"""OpenAPI 3.1, from the models that ``atp schema`` describes."""

from importlib.metadata import version
from typing import Any

from connector.api import routes, shops
from connector.api.bodies import MOST_EVENTS
from connector.api.posting import INTERNAL_TYPES, KEY_PATTERN
from connector.api.problems import KINDS, PROBLEM_JSON, Problem
from connector.live.application.availability import Availability
from connector.live.application.order_status import OrderStanding
from connector.wire.schema import answer_types, message_schemas
from decision_engine.schema.events import EVENT_TYPES

Schema = dict[str, Any]

_PLACE = "components/schemas"
_NAME = {"type": "string", "minLength": 1, "maxLength": 256}
_ANY_ROUTE = ("malformed", "no-token", "forbidden", "wrong-host", "too-fast", "unavailable")
_SENDING = ("slow-body", "in-progress", "too-large", "not-json", "refused", "key-reused")
_ITEM = {"resource": "PUMP-40", "quantity": 2, "unit_price": 120}
_EXAMPLES: dict[str, dict[str, Any]] = {
    "quotes": {"A quote": _ITEM, "A basket": {"lines": [_ITEM], "complete": True}},
    "orders": {
        "An order": {"order": "SO-10", **_ITEM},
        "A basket": {"basket": "SO-11", "lines": [{"order": "SO-11/1", **_ITEM}]},
    },
    "events": {
        "Supply": {"type": "supply.stated", "resource": "PUMP-40", "on_hand": 100},
        "A list": [
            {"type": "order.arrived", "order": "SO-12", **_ITEM},
            {"type": "order.cancelled", "resource": "PUMP-40", "order": "SO-12"},
        ],
    },
}


def _object(**properties: Schema) -> Schema:
    return {"type": "object", "properties": properties, "required": list(properties)}


def _list_of(items: Schema, **limits: int) -> Schema:
    return {"type": "array", "items": items, **limits}


def _parameter(name: str, place: str, text: str, schema: Schema, example: object = None) -> Schema:
    is_required = place == "path" or "minItems" in schema
    fields = {"name": name, "in": place, "description": text, "required": is_required}
    return {**fields, "schema": schema} | ({} if example is None else {"example": example})


def _operation(name: str, summary: str, answer: Schema, *problems: str, **more: Any) -> Schema:
    titles: dict[int, list[str]] = {}
    for kind in (*_ANY_ROUTE, *problems):
        titles.setdefault(KINDS[kind].status, []).append(KINDS[kind].title)
    problem = {PROBLEM_JSON: {"schema": {"$ref": f"#/{_PLACE}/Problem"}}}
    responses = {
        "200": {"description": "The answer", "content": {"application/json": {"schema": answer}}},
        **{
            str(status): {"description": ". ".join(titles[status]), "content": problem}
            for status in sorted(titles)
        },
    }
    return {"operationId": name, "summary": summary, **more, "responses": responses}


def _post(name: str, summary: str, body: Schema, answer: Schema, examples: Schema) -> Schema:
    text = "A repeat with this key gets the first answer, for as long as the journal has it."
    key = _parameter("Idempotency-Key", "header", text, {"type": "string", "pattern": KEY_PATTERN})
    content = {"schema": body, "examples": {title: {"value": v} for title, v in examples.items()}}
    sent = {"required": True, "content": {"application/json": content}}
    problems = (*_SENDING, "no-answer-yet")
    return {
        "post": _operation(name, summary, answer, *problems, parameters=[key], requestBody=sent)
    }


class _Components:
    def __init__(self) -> None:
        self.refs, self.schemas = message_schemas(
            _PLACE, standing=OrderStanding, availability=Availability, problem=Problem
        )
        seen = [self.of(kind) for kind in (*shops.TYPES_OUT, "standing")]
        for schema in (*seen, self.schemas["QuotedLine"]):
            schema["required"] = [key for key in schema["required"] if key in shops.FIELDS_OUT]
            for key in schema["properties"].keys() - shops.FIELDS_OUT:
                schema["properties"][key]["description"] = "Not shown to a shop's token"
        self.events = [kind for kind in EVENT_TYPES if kind not in INTERNAL_TYPES]
        for schema in map(self.of, self.events):
            schema["required"] = [key for key in schema["required"] if key not in ("id", "time")]

    def of(self, kind: str) -> Schema:
        schema: Schema = self.schemas[self.refs[kind]["$ref"].rpartition("/")[2]]
        return schema

    def add(self, name: str, schema: Schema) -> Schema:
        self.schemas[name] = {**schema, "title": name}
        return {"$ref": f"#/{_PLACE}/{name}"}

    def untyped(self, name: str, kind: str) -> Schema:
        """The route says what type it is."""
        required = [key for key in self.of(kind)["required"] if key != "type"]
        return self.add(name, {**self.of(kind), "required": required})

    def any_of(self, *kinds: str) -> Schema:
        return {"anyOf": [self.refs[kind] for kind in kinds]}


def _sending(parts: _Components, answers: Schema) -> Schema:
    event = parts.add("Event", parts.any_of(*parts.events))
    basket = parts.of("basket.decided")
    lines = {"lines": _list_of(parts.refs["order.decided"])}
    with_lines = parts.add(
        "BasketWithLines", {**basket, "properties": basket["properties"] | lines}
    )
    quotes = [parts.untyped("Quote", "quote.requested")]
    quotes.append(parts.untyped("BasketQuote", "basket.requested"))
    orders = [parts.untyped("Order", "order.arrived")]
    orders.append(parts.untyped("BasketOrder", "basket.arrived"))
    return {
        "/v1/quotes": _post(
            "quote",
            "Ask what an order or a basket would get. With hold_until, hold it.",
            {"anyOf": quotes},
            parts.any_of("quote.answered", "basket.quoted"),
            _EXAMPLES["quotes"],
        ),
        "/v1/orders": _post(
            "order",
            "Place an order or a basket. A rejection is a 200 too.",
            {"anyOf": orders},
            {"anyOf": [parts.refs["order.decided"], with_lines]},
            _EXAMPLES["orders"],
        ),
        "/v1/events": _post(
            "send",
            "Send any event, or a list of them.",
            {"anyOf": [event, _list_of(event, maxItems=MOST_EVENTS)]},
            _object(answers=answers),
            _EXAMPLES["events"],
        ),
    }


def _reading(parts: _Components, answers: Schema) -> Schema:
    def number(least: int, most: int, usual: int) -> Schema:
        return {"type": "integer", "minimum": least, "maximum": most, "default": usual}

    items = _list_of(_NAME, minItems=1, maxItems=routes.MOST_ITEMS)
    limit = number(1, routes.MOST_ANSWERS, routes.USUAL_ANSWERS)
    wait = number(0, routes.LONGEST_WAIT, routes.USUAL_WAIT)
    operations = {
        "/v1/availability": _operation(
            "availability",
            "See what could be promised, by date.",
            _object(availability=_list_of(parts.refs["availability"])),
            "too-large",
            parameters=[
                _parameter("resource", "query", "Once for each item", items, ["PUMP-40"]),
                _parameter("class", "query", "Count only what this class gets", _NAME),
                _parameter("customer", "query", "Or this customer", _NAME),
                _parameter(
                    "unit_price", "query", "Or this price", {"type": "number", "minimum": 0}
                ),
            ],
        ),
        "/v1/orders/{order}": _operation(
            "standing",
            "See how an order or a hold stands.",
            parts.refs["standing"],
            *("not-found", "ambiguous"),
            parameters=[
                _parameter("order", "path", "Its number", _NAME, "SO-10"),
                _parameter("resource", "query", "Spares a search through all resources", _NAME),
            ],
        ),
        "/v1/events/{id}": _operation(
            "answersTo",
            "Get an event's answers, as after a timeout.",
            _object(answers=answers),
            *("not-found", "refused"),
            parameters=[_parameter("id", "path", "The event's id", _NAME, "e1")],
        ),
        "/v1/answers": _operation(
            "follow",
            "Follow all answers in order.",
            _object(answers=answers, cursor={"type": "string"}),
            "cursor-expired",
            parameters=[
                _parameter("after", "query", "The last response's cursor", {"type": "string"}),
                _parameter("limit", "query", "The most answers", limit),
                _parameter("wait", "query", "Seconds to wait while there is none", wait),
            ],
        ),
    }
    operations["/v1/events/{id}"]["responses"]["202"] = {"description": "It is still waiting"}
    return {path: {"get": operation} for path, operation in operations.items()}


def document() -> Schema:
    parts = _Components()
    answers = _list_of(parts.add("Answer", parts.any_of(*answer_types())))
    return {
        "openapi": "3.1.0",
        "info": {
            "title": "atp-sidecar",
            "version": version("atp-sidecar"),
            "description": "Quotes, orders and every other event, answered in the same request. "
            "Quantities are exact: read them as decimals.",
        },
        "paths": _sending(parts, answers) | _reading(parts, answers),
        "security": [{"token": []}, {}],
        "components": {
            "schemas": parts.schemas,
            "securitySchemes": {"token": {"type": "http", "scheme": "bearer"}},
        },
        "x-problems": {name: kind._asdict() for name, kind in KINDS.items()},
    }

import json
import re
import tomllib

import pytest
from jsonschema import Draft202012Validator

from connector.offline.replay import replay
from connector.settings import Settings
from connector.wire.schema import async_api, json_schema
from tests.support.plants import PUMP_TOML
from tests.support.worker import as_bytes, event, order, supply

EVENTS = [
    supply("s", 50),
    order("a", "10"),
    event("q", "quote.requested", quantity=5, unit_price=1),
    event("c", "order.changed", order="a", quantity=9),
    supply("short", 0, through_seq=0),
    supply("enough", 50, through_seq=0),
    event("h", "order.shipped", order="a", quantity=1),
    event("x", "order.cancelled", order="a"),
    event("f", "forecast.updated", classes={}),
    event("t", "clock.advanced"),
]


@pytest.fixture(scope="module")
def validator():
    Draft202012Validator.check_schema(json_schema())
    return Draft202012Validator(json_schema())


def test_real_events_and_answers_fit_the_schema(validator):
    plant = Settings.model_validate(tomllib.loads(PUMP_TOML)).plant
    answers = [json.loads(body) for body in replay(plant, map(as_bytes, [*EVENTS, b"{"]))]
    assert len({each["type"] for each in answers}) == 8
    for message in EVENTS + answers:
        validator.validate(message)


@pytest.mark.parametrize("wrong", [{"quantity": "many"}, {"type": "x"}, {"order": None}])
def test_a_wrong_event_does_not(validator, wrong):
    assert not validator.is_valid(order("a", 1) | wrong)


def test_every_reference_in_the_asyncapi_document_resolves():
    document = async_api("shop")
    assert document["channels"]["events"]["address"] == "shop.events"
    for path in re.findall(r'"\$ref": "#/(.*?)"', json.dumps(document)):
        target = document
        for key in path.split("/"):
            target = target[key]
        assert target

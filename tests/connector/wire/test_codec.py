import base64
import json
from decimal import Decimal

import pytest

from connector.wire import codec
from connector.wire.refusals import original_body, refusal
from decision_engine import RefusalError


@pytest.mark.parametrize(
    ("body", "says"),
    [
        (b"", "not valid JSON"),
        (b"{oops", "not valid JSON"),
        (b'{"order":"\xff"}', "UTF-8"),
        (b'{"order":"\\ud800"}', "not valid JSON"),
        (b"[1]", "JSON object"),
        (b'{"quantity":NaN}', "quantity: must be a finite number, not NaN"),
        (b'{"supply":[{"quantity":-Infinity}]}', "quantity: must be a finite number"),
        (b'{"quantity":1e99999999999999999999}', "not valid JSON"),
        (b'{"quantity":' + b"9" * 9000 + b"}", "not valid JSON"),
        (b"[" * 100_000, "nested too deeply"),
        (b'{"a":' * 40 + b"1" + b"}" * 40, "nested too deeply"),
        (b'{"a":"' + b"x" * 2**20 + b'"}', "1 MiB"),
        (b'{"specversion":"1.0","data":3}', "data: must be a JSON object"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_body_is_refused_and_can_be_had_back(body, says):
    with pytest.raises(RefusalError, match=says) as raised:
        codec.read_fields(body)
    kept = json.loads(codec.encode(refusal(body, {}, str(raised.value), "now")))
    assert original_body(kept) == body


def test_brackets_in_text_are_not_nesting():
    assert codec.read_fields(b'{"note":"\\"' + b"[" * 99 + b'"}')["note"] == '"' + "[" * 99


def test_numbers_stay_exact_both_ways():
    body = b'{"quantity":123456789012345.123456789}'
    assert codec.read_fields(body)["quantity"] == Decimal("123456789012345.123456789")
    assert codec.encode(codec.read_fields(body)) == body


@pytest.mark.parametrize(
    "data",
    [{"data": {"order": "SO-1"}}, {"data_base64": base64.b64encode(b'{"order":"SO-1"}').decode()}],
)
def test_a_cloudevents_envelope_is_unwrapped(data):
    envelope = {"specversion": "1.0", "source": "erp", "subject": "PUMP", "id": "e1", "type": "t"}
    fields = codec.read_fields(json.dumps(envelope | data).encode())
    assert fields == {"id": "e1", "type": "t", "resource": "PUMP", "order": "SO-1"}

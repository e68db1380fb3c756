import json

import pytest

from connector.errors import UsageError
from connector.settings import load_settings
from connector.wire.text import read_lines

EVENTS = [{"id": "Größe }", "supply": [{"quantity": 1.5}]}, {"id": "b"}]


@pytest.mark.parametrize(
    "content",
    [
        "\r\n\r\n".join(map(json.dumps, EVENTS)).encode("utf-16"),
        json.dumps(EVENTS, ensure_ascii=False).encode("utf-8-sig"),
        json.dumps(EVENTS, indent=2),
        "\n".join(json.dumps(event, indent=2) for event in EVENTS),
    ],
    ids=["lines", "array", "indented array", "indented objects"],
)
def test_events_come_one_a_line_however_they_are_laid_out(save, content):
    lines = list(read_lines(save(content)))
    assert list(map(json.loads, lines)) == EVENTS
    assert b"\n" not in b"".join(lines)


@pytest.mark.parametrize("first", [b"{", b"[", b'[{"id":1}]', b"[1,2]"])
def test_a_bad_first_line_takes_no_other_with_it(save, first):
    lines = [first, b'{"id":"a"}', b'{"id":"b"}']
    assert list(read_lines(save(b"\n".join(lines)))) == lines


@pytest.mark.parametrize(
    ("line", "fix"),
    [
        ("```toml", "backticks"),
        ("step =\xa01", "not a plain space"),
        ("model = \u201cstock\u201d", "straight quotation marks"),
        ('ca_file = "C:\\Users\\ca.pem"', "single quotation marks"),
        ("unit_cost = 1,5", "decimal point"),
        ("partial = True", "lower case"),
        ("url = amqp://me:s3cret@host", "put text in quotation marks"),
        ("[resources.Größe]", "put a name"),
        ("[resources.PUMP 40]", "put a name"),
    ],
)
def test_a_slip_in_the_settings_is_named_with_its_fix_and_not_shown(save, line, fix):
    with pytest.raises(UsageError, match=f"at line 2, .*; .*{fix}") as raised:
        load_settings(save(f"[defaults]\n{line}\n", "plant.toml"))
    assert "s3cret" not in str(raised.value)

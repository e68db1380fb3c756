from decimal import Decimal

import pytest

from decision_engine import RefusalError, parse_event

ORDER = {
    "id": "e1",
    "type": "order.arrived",
    "time": "2027-01-04T09:30:00",
    "resource": "PUMP",
    "order": "SO-1",
    "quantity": 12,
    "unit_price": 5,
}


@pytest.mark.parametrize(
    ("field", "value", "says"),
    [
        ("quantity", 0, "greater than 0"),
        ("quantity", -1, "greater than 0"),
        ("quantity", True, "a number"),
        ("quantity", "1_000", "a number"),
        ("quantity", "twelve", "a number"),
        ("quantity", float("nan"), "finite"),
        ("quantity", Decimal("1e999999"), "15 digits"),
        ("quantity", Decimal("1e-999999"), "9 decimals"),
        ("unit_price", -1, "0 or more"),
        ("time", 1799055000, "ISO 8601"),
        ("time", "0001-01-01T00:00:00+14:00", "years"),
        ("due", "04/01/2027", "a date"),
        ("due", "2027-02-30", "a date"),
        ("order", "", "at least 1"),
        ("order", "a\x00b", "control"),
        ("id", "x" * 300, "at most 256"),
        ("type", "order.placed", "order.arrived"),
        ("type", ["order.arrived"], "order.arrived"),
        ("partial", "maybe", "boolean"),
    ],
)
def test_a_wrong_field_is_named_with_what_is_allowed(field, value, says):
    with pytest.raises(RefusalError, match=f"^{field}: .*{says}"):
        parse_event({**ORDER, field: value})


def test_a_missing_field_is_named():
    with pytest.raises(RefusalError, match=r"^quantity: is required"):
        parse_event({key: value for key, value in ORDER.items() if key != "quantity"})


def test_numbers_may_be_text_and_names_may_be_numbers():
    event = parse_event({**ORDER, "quantity": "3106.40", "order": 4711})
    assert (str(event.quantity), event.order) == ("3106.4", "4711")

"""Every input ends in a result or a ``UsageError``. ``FUZZ_FACTOR=100`` makes a long run."""

import os
import random
from contextlib import suppress

import pytest

from connector.errors import UsageError
from connector.files.formats import json_rows
from connector.settings import load_settings
from tests.support import damaged_files as files

FACTOR = int(os.environ.get("FUZZ_FACTOR", "1"))
SHEET = "xl/worksheets/sheet1.xml"


def outcomes(read, sound, runs):
    assert read(sound)
    for seed in range(runs * FACTOR):
        try:
            yield read(files.damaged(sound, random.Random(seed)))
        except UsageError as error:
            yield str(error)


def check(found, name):
    errors = [each for each in found if isinstance(each, str)]
    assert errors
    assert all(name in each and len(each) < 5_000 for each in errors)


@pytest.mark.parametrize("kind", files.texts())
def test_damaged_text_is_read_or_refused_by_name(orders, supply, kind):
    def read(content):
        with suppress(UsageError):
            supply(content, columns={} if kind == "events" else {"supply.date": "Order date"})
        rows = orders(content).rows
        assert all(row.quantity > 0 and row.resource for row in rows)
        return rows

    check(outcomes(read, files.texts()[kind].encode(), 40), "export.csv")


@pytest.mark.parametrize("make", [files.xlsx, files.ods])
def test_a_damaged_workbook_is_read_or_refused_by_name(orders, make):
    check(outcomes(orders, make(), 8), "export.csv")


def test_damaged_settings_are_read_or_refused_by_name(save):
    def read(content):
        return load_settings(save(content, "plant.toml"))

    check(outcomes(read, files.SETTINGS.encode(), 100), "plant.toml")


def test_a_small_workbook_cannot_take_all_memory(orders):
    parts = files.parts_of(files.xlsx())
    far_off = parts[SHEET].replace(b'r="O4"', b'r="O4000000"')  # past the extent that it states
    for content in (files.zipped(parts | {SHEET: far_off}), files.ods(100_000, 60)):
        with pytest.raises(UsageError, match="stray cell"):
            orders(content)


def test_an_array_of_too_many_records_is_refused_before_they_are_read(orders, monkeypatch):
    monkeypatch.setattr(json_rows, "MOST_ROWS", 2)
    with pytest.raises(UsageError, match="over the limit of 2 rows"):
        orders("[{},{},{},{cut off]")


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("a" + ".a" * 30_000 + " = 1", "line 1 holds a key of over 32 parts"),
        ("[planning]\nwindow = 0x" + "f" * 100_000, "line 2 holds a number of over 100 digits"),
        ("[defaults]\nstep = " + ("{a" + ".a" * 30 + "=") * 99 + "1" + "}" * 99, "too deeply"),
    ],
    ids=["key", "number", "nesting"],
)
def test_settings_that_would_take_minutes_or_the_stack_are_refused(save, text, says):
    with pytest.raises(UsageError, match=says):
        load_settings(save(text, "plant.toml"))

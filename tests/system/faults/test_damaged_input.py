"""Damaged events and recordings end in an answer or a clear error, in little time and memory."""

import subprocess
import sys

import pytest

from tests.support.servers import ROOT


@pytest.mark.parametrize(("kind", "cases"), [("events", 30), ("recordings", 12)])
def test_seeded_damage_causes_no_crash_and_no_hang(kind, cases):
    command = [sys.executable, "-m", "tests.support.fuzzing", kind, "1", str(cases)]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False)
    assert (result.returncode, result.stdout) == (0, ""), result.stderr[-1000:]

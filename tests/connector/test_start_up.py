"""What each process loads before it can work."""

import subprocess
import sys

import pytest

from connector.workbench import models
from decision_engine.models import MODELS
from tests.support.servers import ROOT


@pytest.mark.parametrize(
    "modules", ["connector.cli", "connector.cli, connector.live.worker.service"]
)
def test_help_and_serve_load_neither_the_workbench_nor_a_solver(modules):
    script = f"import sys, {modules}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).split()
    assert {"connector.workbench", "scipy", "pulp", "highspy"} & set(loaded) == set()


def test_the_workbench_has_an_entry_for_every_model():
    assert list(models.MODELS) == list(MODELS)

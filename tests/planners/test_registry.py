import subprocess
import sys

from decision_engine.models import MODELS
from planners.registry import PLANNERS
from planners.run import has_hindsight

_START_UP = """
import pkgutil, sys
import connector.cli, connector.live.worker, connector.settings, planners
from decision_engine import Plant
from planners.registry import load_policy

for package in (connector.cli, connector.live.worker, connector.settings):
    for module in pkgutil.walk_packages(package.__path__, package.__name__ + "."):
        __import__(module.name)
load_policy("stock", Plant.model_validate({"defaults": {"policy": "dlp"}}).defaults.policy)
print(sorted({"highspy", "pulp", "scipy"} & set(sys.modules)))
"""


def test_every_model_has_a_planner():
    assert list(PLANNERS) == list(MODELS)
    assert list(filter(has_hindsight, MODELS)) == ["stock", "capacity", "accounts", "lots"]


def test_a_connector_starts_without_loading_a_solver():
    loaded = subprocess.check_output([sys.executable, "-c", _START_UP], text=True)
    assert loaded == "[]\n"

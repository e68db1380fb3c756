import json

import pytest
from typer.testing import CliRunner

from connector.cli import app


@pytest.fixture
def run(tmp_path, monkeypatch):
    """``atp backtest`` in an empty folder: what it printed, parsed if it is JSON."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("connector.logs.configure_logging", lambda *_: None)

    def run(line):
        result = CliRunner().invoke(app, ["backtest", *line.split()], catch_exceptions=False)
        assert result.exit_code == 0, result.stderr
        return json.loads(result.stdout) if "--json" in line else result.stdout

    return run

import re

from typer.main import get_command
from typer.testing import CliRunner

from connector.cli import app


def test_help_lists_each_command_once_under_those_who_use_it():
    text = CliRunner().invoke(app, ["--help"]).output
    groups = {
        heading: re.findall(r"^  ([a-z]+) ", rows, re.MULTILINE)
        for heading, rows in re.findall(r"^((?:To|For) .*):\n((?:  .*\n)+)", text, re.MULTILINE)
    }
    listed = [name for names in groups.values() for name in names]
    assert sorted(listed) == sorted(get_command(app).commands)
    assert "backlog" in groups["For planners and the sales desk"]
    assert not re.search(r"\w\.\.\.$", text, re.MULTILINE)

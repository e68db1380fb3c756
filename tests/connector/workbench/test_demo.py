import re

from tests.support.processes import atp


def test_the_demo_shows_a_gain_and_leaves_files_without_overwriting_changes(tmp_path):
    folder = tmp_path / "atp-demo"
    folder.mkdir()
    (folder / "plant.toml").write_text("# mine")
    result = atp("demo", cwd=tmp_path)
    assert float(re.search(r"first served: .*\((.*)%\)", result.stdout)[1]) > 0
    assert (folder / "plant.toml").read_text() == "# mine"
    assert (folder / "run-2" / "events.jsonl").exists()
    report = re.search(r"report in a browser: (.*)", result.stdout)[1]
    assert "The dp policy would have earned" in (tmp_path / report).read_text()

"""The manual's examples run, and its links lead somewhere."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from connector.offline.replay import replay
from connector.settings import Settings, load_settings
from connector.settings.api import Token
from decision_engine import Plant
from decision_engine.models import MODELS, rules_of
from decision_engine.models.product.settings import ProductSettings, Way
from decision_engine.schema.settings import Customer
from planners.registry import policies_of
from tests.support import servers
from tests.support.servers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def pages_with(*languages, but=None):
    pages = [
        page for page in PAGES if page.stem != but and any(blocks(page, each) for each in languages)
    ]
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.stem)


@pages_with("toml", "jsonl")
def test_settings_load_and_events_replay(page, tmp_path):
    settings = load_settings(ROOT / "examples" / "plant.toml")
    for text in blocks(page, "toml"):
        (tmp_path / "plant.toml").write_text(text)
        settings = load_settings(tmp_path / "plant.toml")
    for text in blocks(page, "jsonl"):
        answers = [json.loads(body) for body in replay(settings.plant, text.encode().splitlines())]
        assert answers
        assert [each["reason"] for each in answers if each["type"] == "event.refused"] == []


@pages_with("python")
def test_python_runs(page):
    for text in blocks(page, "python"):
        subprocess.run([sys.executable, "-c", text], cwd=ROOT, check=True)


@pages_with("sh", but="tutorial")  # it needs two terminals
def test_commands_run(page, tmp_path, prefix):
    # CI runs the make and pip lines itself, and tests/system/test_first_screen.py those of curl.
    lines = [line for text in blocks(page, "sh") for line in text.splitlines()]
    elsewhere = ("make ", "pip ", "curl localhost:9466/")
    script = "\n".join(line for line in lines if not line.startswith(elsewhere))
    shutil.copytree(
        ROOT / "examples", tmp_path / "examples", ignore=shutil.ignore_patterns("*.db*")
    )
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    env["ATP_CONSOLE__PORT"] = "0"
    if "atp serve" in script:
        env |= {"ATP_BUS__URL": servers.url_of("rabbitmq"), "ATP_BUS__PREFIX": prefix}
    stop_services = "trap 'kill $(jobs -p) 2>/dev/null || true; wait' EXIT"
    result = subprocess.run(
        ["bash", "-ec", f"{stop_services}\n{script}"],
        cwd=tmp_path,
        env=env,
        capture_output=True,
        text=True,
        timeout=240,
        check=False,
    )
    assert result.returncode == 0, result.stderr[-2000:]
    assert "not answered" not in result.stderr
    if "examples/distributor/orders.jsonl" in script:
        assert re.findall(r'"code":"(\w+)"', result.stdout) == ["reserved", "available"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_readme_leads_to_every_page():
    text = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT)})" not in text] == []


def test_every_shared_setting_is_in_the_manual():
    text = (ROOT / "docs" / "settings.md").read_text()
    tables = {
        name: field.annotation
        for name, field in (Settings.model_fields | Plant.model_fields).items()
    }
    del tables["plant"], tables["resources"], tables["defaults"], tables["products"]
    tables["customers"] = Customer
    keys = [
        f"{name}.NAME.{field.alias or key}" if name == "customers" else f"{name}.{key}"
        for name, table in tables.items()
        for key, field in table.model_fields.items()
    ]
    assert [key for key in keys if f"`{key}`" not in text] == []


def test_every_key_of_a_token_is_in_the_manual():
    text = (ROOT / "docs" / "api.md").read_text()
    keys = [field.alias or name for name, field in Token.model_fields.items()]
    assert [key for key in keys if f"| `{key}` |" not in text] == []


@pytest.mark.parametrize("model", MODELS)
def test_every_key_and_policy_of_a_model_is_in_the_manual(model):
    docs, rules = ROOT / "docs", rules_of(model)
    text = (docs / "settings.md").read_text() + (docs / "models" / f"{model}.md").read_text()
    settings = rules.settings
    names = [*settings.model_fields, *settings.class_settings().model_fields, *policies_of(model)]
    assert [name for name in names if not re.search(rf"[`.]{name}[`.]", text)] == []


def test_every_key_of_a_product_is_in_the_manual():
    text = "".join((ROOT / "docs" / page).read_text() for page in ("settings.md", "products.md"))
    names = [*ProductSettings.model_fields, *Way.model_fields]
    assert [name for name in names if not re.search(rf"[`.]{name}[`.]", text)] == []

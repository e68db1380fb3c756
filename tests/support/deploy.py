"""Reading the files in deploy/."""

import re
import shlex

import yaml

from tests.support.servers import ROOT

DEPLOY = ROOT / "deploy"


def units():
    """Each unit's arguments and environment."""
    for unit in sorted((DEPLOY / "systemd").iterdir()):
        text = unit.read_text()
        command = shlex.split(re.search("^ExecStart=(.*)", text, re.MULTILINE)[1])
        yield command[1:], dict(re.findall("^Environment=(.*?)=(.*)", text, re.MULTILINE))


def containers():
    """Those of the sidecar, in the Kubernetes manifests."""
    for manifest in sorted(DEPLOY.glob("kubernetes*.yaml")):
        for each in yaml.safe_load_all(manifest.read_text()):
            pod = each["spec"].get("template", {}).get("spec", {})
            for container in pod.get("initContainers", []) + pod.get("containers", []):
                if container["image"].startswith("atp-sidecar"):
                    yield container


def launches():
    """Each service's arguments and environment."""
    for file in sorted(DEPLOY.glob("compose*.yaml")):
        for service in yaml.safe_load(file.read_text())["services"].values():
            if "build" in service:
                variables = service["environment"].items()
                plain = {key: re.sub(r"\$\{\w+:-(.*)\}", r"\1", text) for key, text in variables}
                yield service["command"], plain
    for container in containers():
        yield container["args"], {each["name"]: each["value"] for each in container["env"]}
    yield from units()

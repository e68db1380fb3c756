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


def launches():
    """Each service's arguments and environment."""
    for service in yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"].values():
        if "build" in service:
            variables = service["environment"].items()
            defaults = {key: re.sub(r"\$\{\w+:-(.*)\}", r"\1", text) for key, text in variables}
            yield service["command"], defaults
    for deployment in yaml.safe_load_all((DEPLOY / "kubernetes.yaml").read_text()):
        pod = deployment["spec"]["template"]["spec"]
        for container in pod.get("initContainers", []) + pod["containers"]:
            if container["image"].startswith("atp-sidecar"):
                yield container["args"], {each["name"]: each["value"] for each in container["env"]}
    yield from units()

"""Prints what pip needs to install a wheel, with its extras, at the declared lowest versions."""

import sys
import tomllib
from pathlib import Path

from packaging.requirements import Requirement

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
extras = {name: each for name, each in project["optional-dependencies"].items() if name != "dev"}
sys.stdout.write(f"{sys.argv[1]}[{','.join(extras)}]\n")
for text in (*project["dependencies"], *(text for each in extras.values() for text in each)):
    requirement = Requirement(text)
    lowest = [each.version for each in requirement.specifier if each.operator == ">="]
    if not lowest:
        sys.exit(f"pyproject.toml: {text} declares no lowest version")
    sys.stdout.write(f"{requirement.name}=={lowest[0]}\n")

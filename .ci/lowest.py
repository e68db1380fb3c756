"""Prints pip constraints that hold each dependency, extras included, at its declared lowest."""

import sys
import tomllib
from pathlib import Path

from packaging.requirements import Requirement

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
extras = {name: each for name, each in project["optional-dependencies"].items() if name != "dev"}
for text in (*project["dependencies"], *(text for each in extras.values() for text in each)):
    requirement = Requirement(text)
    lowest = [each.version for each in requirement.specifier if each.operator == ">="]
    if not lowest:
        sys.exit(f"pyproject.toml: {text} declares no lowest version")
    sys.stdout.write(f"{requirement.name}=={lowest[0]}\n")

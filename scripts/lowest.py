"""Prints the dependencies, with the cluster and parquet extras, pinned to their declared lower bounds."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in project["dependencies"] + extras["cluster"] + extras["parquet"]:
    print(requirement.replace(">=", "=="))

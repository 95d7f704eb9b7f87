"""Prints the dependencies, pinned to their declared lower bounds.

Those of the cluster and parquet extras are included.
"""

import tomllib
from pathlib import Path

pyproject = Path(__file__).parents[1] / "pyproject.toml"
project = tomllib.loads(pyproject.read_text())["project"]
extras = project["optional-dependencies"]
for requirement in project["dependencies"] + extras["cluster"] + extras["parquet"]:
    if ">=" in requirement:
        print(requirement.replace(">=", "=="))

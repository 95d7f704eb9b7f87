"""The figures that papers have published, each with its source.

A row of published.csv is for a config's `paper`, a label, and a size or a set. It lacks LRR's 4.98 for three motions,
which does not fit the mean in the same table.
"""

import csv
from functools import cache
from importlib import resources
from typing import NamedTuple


class Published(NamedTuple):
    figures: dict[str, dict[str, float]]  # by size or set, and then by measure
    source: str

    def on(self, data: object) -> dict[str, float]:
        return self.figures.get(str(data), {})


@cache
def published_methods(paper: str | None) -> dict[str, Published]:
    lines = (resources.files("sscomp_cli.reporting") / "published.csv").read_text(encoding="utf-8").splitlines()
    methods: dict[str, Published] = {}
    for row in csv.DictReader(lines):
        if row.pop("paper") == paper:
            method, data, source = row.pop("method"), row.pop("data"), row.pop("source")
            figures = {measure: float(value) for measure, value in row.items() if value}
            methods.setdefault(method, Published({}, source)).figures[data] = figures
    return methods


def published(paper: str | None, method: str) -> Published:
    return published_methods(paper).get(method, Published({}, ""))

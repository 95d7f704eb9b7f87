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
def _rows() -> list[dict[str, str]]:
    lines = (resources.files("sscomp_cli.reporting") / "published.csv").read_text(encoding="utf-8").splitlines()
    return list(csv.DictReader(lines))


def published_methods(paper: str | None) -> list[str]:
    return list(dict.fromkeys(row["method"] for row in _rows() if row["paper"] == paper))


@cache
def published(paper: str | None, method: str) -> Published:
    figures, source = {}, ""
    for row in map(dict, _rows()):
        if (row.pop("paper"), row.pop("method")) == (paper, method):
            data, source = row.pop("data"), row.pop("source")
            figures[data] = {measure: float(value) for measure, value in row.items() if value}
    return Published(figures, source)

"""The clusters' page at its largest."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.easy import topics
from benchmarks.timing import Result, cost, seconds
from sscomp_cli import AutoSubspace
from sscomp_cli.cli.outputs import write_page
from sscomp_cli.readers import PointFile


def _results(title: str, found: PointFile, n_clusters: int) -> Iterator[Result]:
    model = AutoSubspace(n_clusters, random_state=0)
    fitting = seconds(lambda: model.fit(found.points))
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder, "page.html")
        yield cost(
            f"The page for {title}, over the fit",
            seconds(lambda: write_page(page, "", found, model, [], "")),
            fitting,
            1,
        )
        yield Result("Its size", "", page.stat().st_size / 1e6, "≤", 10, " MB")


def page_results() -> Iterator[Result]:
    rng = np.random.default_rng(0)
    yield from _results("100,000 points", PointFile(*topics(rng, [10_000] * 10, 128)), 10)
    pictures = rng.integers(256, size=(4000, 96, 96, 3), dtype=np.uint8)  # noise compresses worst
    yield from _results("200 clusters of pictures", PointFile(*topics(rng, [20] * 200), pictures=pictures), 200)

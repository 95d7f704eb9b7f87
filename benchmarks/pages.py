"""The clusters' page at its largest."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.easy import topics
from benchmarks.timing import Result, cost, seconds
from sscomp_cli import AutoSubspace
from sscomp_cli.pipeline.fitting import Clustering
from sscomp_cli.pipeline.options import FileOptions
from sscomp_cli.pipeline.preparation import Featured, Preparation
from sscomp_cli.readers.items import Items
from sscomp_cli.reporting.clusters.page import render


def _results(title: str, found: Items, n_clusters: int) -> Iterator[Result]:
    model = AutoSubspace(n_clusters, random_state=0)
    fitting = seconds(lambda: model.fit(found.points))
    result = Clustering(
        Featured(found, Preparation(), found.points), FileOptions(), "", None, found.points, model, [], []
    )
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder, "page.html")
        yield cost(
            f"The page for {title}, over the fit",
            seconds(lambda: page.write_text(render("", result, ""), encoding="utf-8")),
            fitting,
            1,
        )
        yield Result("Its size", "", page.stat().st_size / 1e6, "≤", 10, " MB")


def page_results() -> Iterator[Result]:
    rng = np.random.default_rng(0)
    yield from _results("100,000 points", Items(*topics(rng, [10_000] * 10, 128)), 10)
    pictures = rng.integers(256, size=(4000, 96, 96, 3), dtype=np.uint8)  # noise compresses worst
    yield from _results("200 clusters of pictures", Items(*topics(rng, [20] * 200), pictures=pictures), 200)

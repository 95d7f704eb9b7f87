"""`auto`'s time at large k, beside k-means, EVoC, and UMAP with k-means. All are warm."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module

import numpy as np
from sklearn.cluster import KMeans
from sklearn.datasets import make_blobs

from benchmarks import release
from benchmarks.data import labelled_sets, telco
from benchmarks.easy_data import topics
from benchmarks.plain import Array
from benchmarks.timing import Result, cost, seconds
from sscomp_cli import AutoSubspace
from sscomp_cli.errors import InputError
from sscomp_cli.metrics import accuracy_pct

_Method = Callable[[Array, int], Array]


def _auto(points: Array, k: int) -> Array:
    return AutoSubspace(k, random_state=0).fit_predict(points)


def _k_means(points: Array, k: int) -> Array:
    return KMeans(k, n_init=10, random_state=0).fit_predict(points)


def _umap(points: Array, k: int) -> Array:
    return _k_means(import_module("umap").UMAP(n_components=10, metric="cosine", min_dist=0).fit_transform(points), k)


def _evoc(points: Array, _: int) -> Array:
    return import_module("evoc").EVoC().fit_predict(points.astype(np.float32))


def _timed(method: _Method, points: Array, truth: Array) -> tuple[float, float]:
    found = []
    try:
        with warnings.catch_warnings(action="ignore"):
            time = seconds(lambda: found.append(method(points, truth.max() + 1)), 2)
    except ImportError as error:
        raise InputError(f"{error}. `make bench` installs it.") from None
    return time, accuracy_pct(found[-1], truth)


def rivals_results() -> Iterator[Result]:
    jobs: list[tuple[str, tuple[Array, Array], dict[str, tuple[_Method, float]]]] = [
        ("`clinc150`", labelled_sets("embeddings")["clinc150"], {"k-means": (_k_means, 1.5), "UMAP": (_umap, 1)}),
        ("100,000 × 384 round 100 centres", topics(np.random.default_rng(0), [1000] * 100), {"EVoC": (_evoc, 1.5)}),
    ]
    for title, data, rivals in jobs:
        ours, accuracy = _timed(_auto, *data)
        for name, (method, target) in rivals.items():
            theirs, their_accuracy = _timed(method, *data)
            evidence = f"{ours:.3g} s, {accuracy:.1f}% / {theirs:.3g} s, {their_accuracy:.1f}%"
            yield Result(f"`auto` on {title}, over {name}", evidence, ours / theirs, "≤", target)


_TIMING = """
import time
import warnings
from sscomp_cli import AutoSubspace

def seconds(points, k):
    started = time.perf_counter()
    AutoSubspace(k, random_state=0).fit(points)
    return time.perf_counter() - started

def main(jobs):
    warnings.simplefilter("ignore")
    return [min(seconds(*job), seconds(*job)) for job in jobs]  # the first also loads the compiled code
"""


def release_results() -> Iterator[Result]:
    """With k given. Of the wider collections, every third set is timed."""
    groups = {name: list(labelled_sets(name).values()) for name in ("tables", "measurements")}
    groups |= {name: list(labelled_sets(name).values())[::3] for name in ("shapes", "benchmark", "embeddings")}
    groups["tables"].append(telco())
    groups["100,000 × 384"] = [topics(np.random.default_rng(0), [1000] * 100)]
    for title, sets in groups.items():
        jobs = [(points, int(truth.max()) + 1) for points, truth in sets]
        ours = np.array(release.run(_TIMING, jobs, released=False))
        theirs = np.array(release.run(_TIMING, jobs, released=True, version="0.4.0"))
        remark = f"the worst set has {np.max(ours / theirs):.2f}×"
        yield cost(f"`auto` with k on {title}, over version 0.4.0", ours.sum(), theirs.sum(), 1.5, remark)


def counting_results() -> Iterator[Result]:
    for n_points in (5000, 20_000):
        points, _ = make_blobs(n_points, centers=[[0, 0], [8, 0], [0, 8], [9, 9]], random_state=0)
        given = seconds(partial(AutoSubspace(4, random_state=0).fit, points), 2)
        for title, asked in {"auto": "auto", "2..8": (2, 8)}.items():
            model = AutoSubspace(asked, random_state=0)
            counted = seconds(partial(model.fit, points), 2)
            job = f"Four blobs of {n_points:,} × 2: `-k {title}`, which finds {model.n_clusters_}, over `-k 4`"
            yield cost(job, counted, given, 4)

"""Saved models on later data, clustering with a few known points, and correcting clusters."""

import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from benchmarks.data import labelled_sets
from benchmarks.easy_data import topics
from benchmarks.plain import Array
from benchmarks.timing import Result, cost, seconds
from sscomp_cli import AutoSubspace, cluster_file, load_model
from sscomp_cli.numerics.arrays import Matrix, dense


def _saved(points: Matrix, stem: Path) -> Path:
    if sparse.issparse(points):
        sparse.save_npz(stem.with_suffix(".npz"), points)
        return stem.with_suffix(".npz")
    np.save(stem.with_suffix(".npy"), points)
    return stem.with_suffix(".npy")


def predict_results() -> Iterator[Result]:
    """Clusters are matched to classes on the fitted points alone, and the new points are scored under that matching."""
    scores = []
    with tempfile.TemporaryDirectory() as scratch:
        for points, truth in labelled_sets("benchmark", "embeddings").values():
            old, new = np.split(np.random.default_rng(0).permutation(len(truth)), [3 * len(truth) // 4])
            fitted = cluster_file(_saved(points[old], Path(scratch, "old")), int(truth.max()) + 1)
            fitted.save(Path(scratch, "model"))
            labels = load_model(Path(scratch, "model")).predict(_saved(points[new], Path(scratch, "new")))["cluster"]
            counts = np.zeros((truth.max() + 1,) * 2)
            np.add.at(counts, (fitted.labels_, truth[old]), 1)
            classes = linear_sum_assignment(counts, maximize=True)[1]
            scores.append([np.mean(classes[fitted.labels_] == truth[old]), np.mean(classes[labels] == truth[new])])
    before, after = 100 * np.mean(scores, axis=0)
    job = f"Fit on three quarters, save, and predict the rest of {len(scores)} sets: accuracy lost"
    yield Result(job, f"{before:.1f}% to {after:.1f}%", before - after, "≤", 3, " points")


def predicting_results() -> Iterator[Result]:
    points, _ = topics(np.random.default_rng(0), [6000] * 20, 384)
    points = np.random.default_rng(0).permutation(points)
    with tempfile.TemporaryDirectory() as scratch:
        old, new, many = (
            _saved(part, Path(scratch, name))
            for name, part in zip(("old", "new", "many"), np.split(points, [10_000, 20_000]), strict=True)
        )
        saved = Path(scratch, "model")
        cluster_file(old, 20, save=saved)
        fitting = seconds(lambda: cluster_file(old, 20))
        few_seconds = seconds(lambda: load_model(saved).predict(new), repeats=2)
        yield cost("Loading a model and predicting 10,000 embeddings, over fitting as many", few_seconds, fitting, 0.25)
        yield cost("Predicting ten times the rows", seconds(lambda: load_model(saved).predict(many)), few_seconds, 12)
        few_bytes, many_bytes = (_bytes_beyond_the_input(saved, path) for path in (new, many))
    evidence = f"{many_bytes / 1e6:.0f} MB / {few_bytes / 1e6:.0f} MB"
    yield Result("Its memory beyond the input", evidence, many_bytes / few_bytes, "≤", 1.5)


def _bytes_beyond_the_input(saved: Path, path: Path) -> int:
    model = load_model(saved)
    items = model.read(path, None, {})
    tracemalloc.start()
    model.label(path, items, None, details=False)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def known_results() -> Iterator[Result]:
    """One draw of the known points for each set. A class keeps at least one point that is not known."""
    sets = labelled_sets("benchmark").values()
    for count, target in ((1, 77), (3, 83), (5, 84)):
        table = pd.DataFrame([_with_known(points, truth, count) for points, truth in sets])
        ours, rival = 100 * table.mean()
        yield Result(f"`benchmark`, {count} known a class", f"logistic regression {rival:.1f}%", ours, "≥", target, "%")


def _with_known(points: Matrix, truth: Array, count: int) -> tuple[float, float]:
    rng = np.random.default_rng(count)
    known = np.full(len(truth), -1)
    for label in range(truth.max() + 1):
        known[rng.permutation(np.flatnonzero(truth == label))[:-1][:count]] = label
    rest = known < 0
    labels = AutoSubspace(truth.max() + 1, random_state=0).fit(points, known=known).labels_
    table = dense(points)
    rival = make_pipeline(StandardScaler(), LogisticRegression(max_iter=1000)).fit(table[~rest], known[~rest])
    return float(np.mean(labels[rest] == truth[rest])), rival.score(table[rest], truth[rest])


def correcting_results() -> Iterator[Result]:
    """Each side ends with its table. The commands' times include starting Python and importing the libraries."""
    points, _ = topics(np.random.default_rng(0), [500] * 20, 384)
    with tempfile.TemporaryDirectory() as scratch:
        file, labels = _saved(points, Path(scratch, "points")), Path(scratch, "first.csv")
        fitted = cluster_file(file, 20, out=labels)
        edits: dict[str, Any] = {"merge": [[3, 7]], "names": {3: "Alarms"}}
        fitting = seconds(lambda: cluster_file(file, 20))
        revising = seconds(lambda: fitted.revised(**edits).table, repeats=3)
        yield cost("Merging and naming among 10,000 embeddings, over the fit: `revised`", revising, fitting, 0.25)
        rereading = seconds(lambda: cluster_file(file, clusters=labels, **edits), repeats=3)
        yield cost("The same from the files, by `cluster_file`", rereading, fitting, 0.25)

        def command(*flags: str) -> float:
            words = [sys.executable, "-m", "sscomp_cli", "cluster", str(file), "-o", f"{scratch}/out.csv", *flags]
            return seconds(lambda: subprocess.run(words, check=True, capture_output=True), repeats=2)

        correcting = command("--clusters", str(labels), "--merge", "3,7", "--name", "3=Alarms")
        yield cost("Merging and naming as a whole command, over the fit as one", correcting, command("-k", "20"), 0.25)


def corrected_results() -> Iterator[Result]:
    """Three splits of each set. The rival's weight is chosen by cross-validation on the same three quarters."""
    sets = labelled_sets("embeddings")
    for name in ("banking77", "stackoverflow"):
        ours, rival = 100 * np.mean([_with_true_clusters(*sets[name], seed) for seed in range(3)], axis=0)
        job = f"`{name}`, with its classes as clusters: accuracy on a held-out quarter, less logistic regression's"
        yield Result(job, f"{ours:.1f}% against {rival:.1f}%", ours - rival, "≥", -3, " points")


def _with_true_clusters(points: Array, truth: Array, seed: int) -> tuple[float, float]:
    old, new = np.split(np.random.default_rng(seed).permutation(len(truth)), [3 * len(truth) // 4])
    with tempfile.TemporaryDirectory() as scratch:
        clusters = _saved(truth[old], Path(scratch, "clusters"))
        cluster_file(_saved(points[old], Path(scratch, "old")), clusters=clusters, save=Path(scratch, "model"))
        labels = load_model(Path(scratch, "model")).predict(_saved(points[new], Path(scratch, "new")))["cluster"]
    rival = GridSearchCV(LogisticRegression(max_iter=1000), {"C": [1, 10, 100]}, cv=3).fit(points[old], truth[old])
    return float(np.mean(labels == truth[new])), rival.score(points[new], truth[new])

"""Jobs off the paper's path: wide text, motion, the local search by itself, new points, and starting up."""

import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import plain
from benchmarks.data import basehock, first_trial
from benchmarks.timing import Result, cost, seconds, speed_up
from sscomp_cli import DSSC, SSCBP, SSCOMP, EnSC
from sscomp_cli.datasets import hopkins_files
from sscomp_cli.metrics import accuracy_pct
from sscomp_cli.search.cosines import search_directions, strongest_cosines
from sscomp_cli.solvers.admm import noise_admm


def text_results() -> Iterator[Result]:
    warnings.simplefilter("ignore")
    points = basehock()
    omp = seconds(partial(SSCOMP(2).fit, points), repeats=3)
    for title, estimator in (("EnSC", EnSC), ("SSC-BP", SSCBP)):
        estimator(2).fit(points[:300])  # loads the kernels
        yield cost(
            f"{title}, all of basehock: the fit over SSC-OMP's", seconds(partial(estimator(2).fit, points)), omp, 50
        )


def motion_results() -> Iterator[Result]:
    sequences = [points for points, _ in hopkins_files.read().values()][::3]
    ours = seconds(lambda: [noise_admm(points, 800, affine=True) for points in sequences], repeats=2)
    theirs = seconds(lambda: [plain.noise_admm(points, 800, affine=True) for points in sequences])
    yield cost("Affine SSC-BP, every third Hopkins sequence: ours over the plain ADMM", ours, theirs, 0.333)


def search_results() -> Iterator[Result]:
    import faiss

    points, truth = first_trial("mnist-full", 70_000)
    rows, found = search_directions(points), {}
    exact = np.argsort(-np.abs(rows[::70] @ rows.T), axis=1)[:, 1:11]

    def by_cells() -> None:
        found["cells"] = strongest_cosines(rows, 10, local=True)[0]

    def by_faiss() -> None:
        index: Any = faiss.index_factory(rows.shape[1], "IVF256,Flat", faiss.METRIC_INNER_PRODUCT)
        index.train(rows[::5])
        index.add(rows)
        index.nprobe = 8  # as many points as a dictionary holds, and for one sign only
        found["faiss"] = index.search(rows, 11)[1]

    ours, theirs = seconds(by_cells, repeats=2), seconds(by_faiss)
    recall = {
        name: 100 * (exact[:, :, None] == columns[::70, None]).any(axis=2).mean() for name, columns in found.items()
    }
    yield speed_up("Local search, 70,000 digits: faiss over ours", theirs, ours, 1)
    yield Result(
        "Local search: recall of the 10 largest cosines", f"faiss {recall['faiss']:.1f}%", recall["cells"], "≥", 90, "%"
    )
    fitted, new = np.split(np.random.default_rng(0).permutation(70_000), [10_000])
    model = DSSC(10, eta1=10, eta2=0.003, n_kept=40, n_eigenvectors=11, random_state=0).fit(points[fitted])
    own, predicted = accuracy_pct(model.labels_, truth[fitted]), accuracy_pct(model.predict(points[new]), truth[new])
    yield Result(
        "DSSC on 10,000 digits: `predict` on the other 60,000",
        "the target is the fit's",
        predicted,
        "≥",
        round(own, 2),
        "%",
    )


def start_results() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": folder}
        run = partial(subprocess.run, cwd=folder, env=environment, capture_output=True, check=True)
        example = Path(__file__).parents[1] / "examples" / "points.csv"
        ours = seconds(lambda: run([sys.executable, "-m", "sscomp_cli", "cluster", example, "-k", "3"]), repeats=5)
        floor = seconds(
            lambda: run([sys.executable, "-c", "from sklearn.cluster import KMeans; import numba"]), repeats=5
        )
    yield cost("`sscomp cluster`, 120 points: over importing KMeans and numba", ours, floor, 1.4)

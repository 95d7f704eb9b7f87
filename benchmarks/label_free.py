"""Usage: python -m benchmarks.label_free FOLDER [OUT]

Clusters every labelled file in FOLDER with `auto`, our defaults and three peers, with seeds 0 to 2, and writes
runs.csv, table.md and accuracy.png to OUT (by default runs/label-free). If stopped, the same command continues.
"""

import csv
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.cluster import KMeans, SpectralClustering

from benchmarks import label_free_report, plain
from benchmarks.plain import Array
from sscomp_cli import AutoSubspace, methods
from sscomp_cli.errors import InputError
from sscomp_cli.experiments.tasks import stopwatch
from sscomp_cli.methods.prepare import spread_labels
from sscomp_cli.metrics import accuracy_pct
from sscomp_cli.numerics.arrays import dense, unit_rows
from sscomp_cli.readers import ReadOptions, read_points
from sscomp_cli.system.csv_text import csv_table, unquote_formula
from sscomp_cli.system.folders import write_text

SEEDS = (0, 1, 2)
Seeded = Callable[[int], Array]  # what is left of a method once the work that no seed affects is done


def _ours(name: str, points: Array, k: int) -> Seeded:
    model = methods.build(name, {"n_clusters": k})
    prepared = model.prepare(points)
    solution = model.represent(prepared.points)
    return lambda seed: spread_labels(model.set_params(random_state=seed).partition(solution), prepared.copies)


def _autosc(points: Array, k: int) -> Seeded:
    rows = plain.autosc_embedding(points, k)
    return lambda seed: KMeans(k, n_init=20, random_state=seed).fit_predict(rows)


def _seeded(estimator: Callable[..., Any], points: Array, k: int | str) -> Seeded:
    return lambda seed: estimator(k, random_state=seed).fit_predict(unit_rows(points))


METHODS: dict[str, Callable[[Array, int], Seeded]] = {
    "auto": partial(_seeded, AutoSubspace),
    "AutoSC": _autosc,
    **{methods.METHODS[name].title: partial(_ours, name) for name in ("ssc-omp", "ensc", "dssc")},
    "k-means": partial(_seeded, partial(KMeans, n_init=10)),
    "spectral": partial(_seeded, partial(SpectralClustering, affinity="nearest_neighbors")),
    label_free_report.COUNTING: lambda points, _: _seeded(AutoSubspace, points, "auto"),
}


def _runs(points: Array, truth: Array) -> Iterator[dict[str, Any]]:
    k = len(np.unique(truth))
    for method, begin in METHODS.items():
        time.sleep(0.1)  # lets the last method's BLAS threads stop spinning
        with stopwatch() as shared:
            finish = begin(points, k)
        for seed in SEEDS:
            with stopwatch() as own:
                labels = finish(seed)
            result = {"accuracy_pct": accuracy_pct(labels, truth), "clusters": len(np.unique(labels))}
            yield {"method": method, "seed": seed, "seconds": shared.seconds + own.seconds} | result
    for seed in SEEDS:
        rows = np.random.default_rng(seed).permutation(len(truth))[: int(0.7 * len(truth))]
        labels = AutoSubspace(len(np.unique(truth[rows])), random_state=seed).fit_predict(points[rows])
        yield {"method": label_free_report.SUBSETS, "seed": seed, "accuracy_pct": accuracy_pct(labels, truth[rows])}


def main(folder: Path, out: Path = Path("runs/label-free")) -> int:
    warnings.simplefilter("ignore")
    rows: list[dict[str, Any]] = []
    if (saved := out / "runs.csv").exists():
        with saved.open(encoding="utf-8", newline="") as file:
            rows = [row | {"set": unquote_formula(row["set"])} for row in csv.DictReader(file)]
    for path in sorted(folder.iterdir()):
        if path.stem in {row["set"] for row in rows}:
            continue
        try:
            found = read_points(path, ReadOptions())
            if found.labels is None:
                raise InputError("It holds no labels.")
            shape = {"set": path.stem, "points": len(found.labels), "classes": len(np.unique(found.labels))}
            rows += [shape | run for run in _runs(dense(found.points), found.labels)]
        except InputError as error:
            print(f"Skipped {path.name}: {error}", file=sys.stderr)
            continue
        write_text(saved, csv_table(rows, rows[0]))
        print(f"Finished {path.name}", file=sys.stderr)
    if not rows:
        print(f"{folder} holds no labelled file, such as a .npz with X and y.", file=sys.stderr)
        return 2
    print(label_free_report.write(saved))
    return 0


if __name__ == "__main__":
    sys.exit(main(*map(Path, sys.argv[1:])) if len(sys.argv) in (2, 3) and Path(sys.argv[1]).is_dir() else __doc__)

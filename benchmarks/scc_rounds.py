"""Usage: python -m benchmarks.scc_rounds

A look inside SCC on the 38 faces, where its accuracy is above the paper's: the accuracy that each bandwidth
gives in each round, and how far the round's choice matches the plain algorithm's on the same curvatures.
"""

import numpy as np

from benchmarks import plain
from benchmarks.data import first_trial
from sscomp_cli.arrays import unit_rows
from sscomp_cli.metrics import accuracy_pct
from sscomp_cli.solvers import curvature_clustering as scc
from sscomp_cli.solvers.curvature import polar_curvatures

SUBJECTS, FLAT_DIM = 38, 5


def main() -> None:
    points, truth = first_trial("yaleb", SUBJECTS)
    points = unit_rows(points)
    gram, labels, rng = points @ points.T, np.zeros(len(points), np.int64), np.random.RandomState(0)
    print("| Round | Accuracy by bandwidth, widest first | Chosen | Equal to the plain round |\n|--:|---|--:|--:|")
    for number in range(1, FLAT_DIM + 1):
        curvatures = polar_curvatures(gram, scc._draw_tuples(labels, SUBJECTS, FLAT_DIM + 1, rng))
        found = [
            scc._k_means(scc.embed(a, SUBJECTS), SUBJECTS) for a in scc._affinities(curvatures, SUBJECTS, FLAT_DIM)
        ]
        labels = min(found, key=lambda candidate: scc.flat_error(points, candidate, FLAT_DIM))
        each = ", ".join(f"{accuracy_pct(candidate, truth):.1f}" for candidate in found)
        equal = accuracy_pct(labels, plain.scc_round(points, curvatures.T, SUBJECTS, FLAT_DIM))
        print(f"| {number} | {each} | {accuracy_pct(labels, truth):.1f} | {equal:.1f}% |", flush=True)


if __name__ == "__main__":
    main()

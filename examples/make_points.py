"""Writes points.csv: 40 noiseless points on each of three random 3-dimensional subspaces of a 12-dimensional space."""

from pathlib import Path

import numpy as np

rng = np.random.default_rng(0)
lines = [",".join([*(f"x{i}" for i in range(1, 13)), "group"])]
for group in ("a", "b", "c"):
    points = rng.normal(size=(40, 3)) @ rng.normal(size=(3, 12))
    lines += [",".join([*(f"{value:.6f}" for value in point), group]) for point in points]
Path(__file__).with_name("points.csv").write_text("\n".join(lines) + "\n")

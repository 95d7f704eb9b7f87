"""Writes the example files, each of points on random subspaces of a 12-dimensional space."""

from pathlib import Path

import numpy as np


def write(name: str, groups: str, each: int, dimension: int, noise: float) -> None:
    rng = np.random.default_rng(0)
    lines = [",".join([*(f"x{i}" for i in range(1, 13)), "group"])]
    for group in groups:
        points = rng.normal(size=(each, dimension)) @ rng.normal(size=(dimension, 12))
        points += rng.normal(scale=noise, size=points.shape) if noise else 0
        lines += [",".join([*(f"{value:.6f}" for value in point), group]) for point in points]
    Path(__file__).with_name(name).write_text("\n".join(lines) + "\n")


write("points.csv", "abc", each=40, dimension=3, noise=0)  # noiseless, as the theorems ask
write("noisy.csv", "abcde", each=60, dimension=4, noise=0.3)  # hard enough for the methods to differ

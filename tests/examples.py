"""Small inputs that several test files use."""

import csv
import os
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from sscomp_cli.datasets.synthetic import Synthetic

ROOT = Path(__file__).parents[1]
needs_posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, pipes, links or a shell")
# The command, with Ctrl-C working even if this process inherited it as ignored, as under `make test &`.
INTERRUPTIBLE = [
    sys.executable,
    "-c",
    "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); from sscomp_cli.cli import main; main()",
]

SMALL_CONFIG = """
dataset: {name: synthetic, n_subspaces: 3, subspace_dim: 3, ambient_dim: 7}
sizes: [45, 90]
trials: 2
jobs: 1
methods:
  - {name: ssc-omp, k_max: 3, tol: 1e-3, n_init: 3}
  - {name: lsr, n_init: 3}
"""


def subspaces(n=3, dim=4, ambient=20, each=30, noise=0.0, seed=0):
    source = Synthetic(n_subspaces=n, subspace_dim=dim, ambient_dim=ambient, noise=noise)
    return source.draw(n * each, np.random.default_rng(seed))


def write(path, text):
    Path(path).write_text(text, encoding="utf-8")
    return path


def read_csv(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def timeless_rows(folder):
    """trials.csv without what depends on the clock or on the order of work."""
    rows = read_csv(Path(folder) / "trials.csv")
    return [{name: cell for name, cell in row.items() if "seconds" not in name and name != "reused"} for row in rows]


def wait_for_rows(folder, count):
    path, deadline = Path(folder) / "trials.csv", time.monotonic() + 120
    while not (path.exists() and path.read_bytes().count(b"\n") > count):
        assert time.monotonic() < deadline, "the run saved nothing"
        time.sleep(0.01)


def topic_texts(each=30):
    """Texts with their topics, each of which has words of its own."""
    rng = np.random.default_rng(0)
    return [
        (" ".join(f"{topic}{word}" for word in rng.choice(12, 6, replace=False)), topic)
        for topic in ("cook", "sail", "paint")
        for _ in range(each)
    ]


def last_bit_changed(points):
    """Zeros and gaps stay as they are."""
    directions = np.random.default_rng(0).choice([-np.inf, np.inf], points.shape)
    return np.where(points == 0, 0, np.nextafter(points, directions))

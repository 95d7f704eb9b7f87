"""Small inputs that several test files use."""

import csv
import os
import shutil
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
from scipy import sparse

from sscomp_cli.datasets.synthetic import Synthetic
from sscomp_cli.solvers.consensus_omp import plain_damped_omp

ROOT = Path(__file__).parents[1]
needs_posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, pipes, links or a shell")
# The command, with Ctrl-C working even if this process inherited it as ignored, as under `make test &`.
INTERRUPTIBLE = [
    sys.executable,
    "-c",
    "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); from sscomp_cli.cli import main; main()",
]

# The opening of a script in which torch seems not to be installed.
NO_TORCH = """
import sys

class NoTorch:
    was_asked = False

    def find_spec(self, name, *_):
        if name.partition(".")[0] == "torch":
            NoTorch.was_asked = True
            raise ModuleNotFoundError("No module named 'torch'")

sys.meta_path.insert(0, NoTorch())
"""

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


def graph_in_pieces(sizes):
    """Random connected pieces, and which piece each point is in."""
    rng = np.random.default_rng(0)
    blocks = [(rng.random((n, n)) < 12 / n) + np.eye(n, k=1) for n in sizes]
    return np.triu(sparse.block_diag(blocks).toarray(), 1), np.repeat(np.arange(len(sizes)), sizes)


def collapsing_graph():
    """Three linked clusters, and ten tight pairs that hang on by a thread. The classes are those of the first three."""
    weights, truth = graph_in_pieces([300] * 3 + [2] * 10)
    rng = np.random.default_rng(1)
    weights[rng.integers(900, size=600), rng.integers(900, size=600)] = 1
    weights[np.arange(10), np.arange(900, 920, 2)] = 0.05
    np.fill_diagonal(weights, 0)
    return weights, truth[:900]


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


def sleeper_pids(folder, n_programs):
    """The processes of so many runs of sleeper.py, once those have started."""
    deadline = time.monotonic() + 120
    while len(files := list(Path(folder).glob("*.pids"))) < n_programs:
        assert time.monotonic() < deadline, "the program did not start"
        time.sleep(0.02)
    return [int(pid) for file in files for pid in file.read_text().split()]


def has_ended(pid):
    deadline = time.monotonic() + 15
    try:
        while psutil.Process(pid).status() != psutil.STATUS_ZOMBIE:
            if time.monotonic() > deadline:
                return False
            time.sleep(0.02)
    except psutil.NoSuchProcess:
        pass
    return True


def plain_consensus(points, is_kept, limits, n_rounds):
    """S3COMP's rounds, by the plain loop."""
    C = np.zeros((len(points), len(points)))
    for _ in range(n_rounds):
        draws = [[plain_damped_omp(points, j, kept, c, *limits) for j, c in enumerate(C)] for kept in is_kept.T]
        C = np.mean(draws, axis=0)
    return C


def installed_chromium():
    """None stands for Playwright's own, from `playwright install chromium`. A snap cannot read temporary files."""
    path = shutil.which("chromium")
    if path is None or "snap" in Path(path).parts:
        return None
    return path

"""An affinity made small enough to draw, with its points in the order of their classes."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from sscomp_cli.experiments.config.experiment import Experiment
from sscomp_cli.experiments.config.plan import Key, trials_of
from sscomp_cli.metrics import class_codes
from sscomp_cli.numerics.arrays import Array, Matrix, dense

_SIDE = 240


class Thumbnail(NamedTuple):
    weights: Array  # each is the mean over a block of pairs
    edges: Array  # where one class gives way to the next, as shares of the side


Pictures = dict[Key, Thumbnail | None]


def wanted_pictures(experiment: Experiment) -> Pictures:
    """Each method's first trial on each set and size. A grid is stood for by its first setting."""
    firsts: dict[tuple[str, int, str], Key] = {}
    for trial in trials_of(experiment):
        firsts.setdefault((trial.entry.family, trial.key.size, trial.key.dataset), trial.key)
    return dict.fromkeys(firsts.values())


def thumbnail(affinity: Matrix, truth: Array) -> Thumbnail:
    classes, n_points = class_codes(truth), len(truth)
    order, side = np.argsort(classes, kind="stable"), min(_SIDE, n_points)
    blocks = np.arange(n_points) * side // n_points
    means = sparse.csr_array((1 / np.bincount(blocks)[blocks], (blocks, order)), shape=(side, n_points))
    edges = 1 + np.flatnonzero(np.diff(classes[order]))
    return Thumbnail(dense(means @ affinity @ means.T), edges / n_points)

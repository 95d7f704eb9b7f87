"""Finding, checking and fetching the trajectories of Hopkins 155."""

import io
import re

import numpy as np
from scipy.io import loadmat

from sscomp_cli.datasets.archive import Archive
from sscomp_cli.datasets.base import checksum
from sscomp_cli.errors import MissingDataError
from sscomp_cli.numerics.arrays import Array
from sscomp_cli.readers.arrays.layouts import trajectories

TERMS = "Hopkins 155 is by Roberto Tron and René Vidal (2007). Credit them when you use it."
N_SEQUENCES = 155
CHECKSUM = "f3d943964764d2af95aee56c0aba12a9a0c55e5d3a7ba5362dba593d70deb1d3"  # of the points and labels, by name
SOURCES = (
    "https://github.com/AlexWufan/Robust-Subspace-Segmentation-By-Low-Rank-Representation"
    "/archive/6ee4e123af2c847bfc58730b73647c39aab26e0a.zip",
)
_TRUTH = re.compile(r"(?!dancing_)([\w-]+)_truth\.mat")  # some copies have a 156th sequence, and a "Copy of ..."


def _decoded(files: dict[str, bytes], origin: str) -> dict[str, tuple[Array, Array]]:
    """By name, each sequence's checked trajectories, a row for each, and their motions from 0."""
    if len(files) != N_SEQUENCES:
        raise MissingDataError(f"{origin} holds {len(files)} of the {N_SEQUENCES} sequences")
    sequences = {}
    for name in sorted(files):
        try:
            content = loadmat(io.BytesIO(files[name]), variable_names=["x", "s"])
            sequences[name.removesuffix("_truth.mat")] = (
                trajectories(content["x"]),
                content["s"].ravel().astype(np.int64) - 1,
            )
        except Exception:  # SciPy raises nearly every type on a damaged file
            raise MissingDataError(f"{origin} holds a truncated or damaged {name}") from None
    if checksum(*(array for sequence in sequences.values() for array in sequence)) != CHECKSUM:
        raise MissingDataError(f"{origin} has the wrong checksum: its trajectories are not the original ones")
    return sequences


_ARCHIVE = Archive("hopkins", "Hopkins 155", "Hopkins155", _TRUTH, 2**23, SOURCES, _decoded)
locate, read, fetch = _ARCHIVE.locate, _ARCHIVE.read, _ARCHIVE.fetch

"""Features on disk, filled in batch by batch as they are needed."""

import hashlib
from collections.abc import Callable

import numpy as np
from filelock import FileLock
from numpy.lib.format import open_memmap

from sscomp_cli.numerics.arrays import Array, row_blocks
from sscomp_cli.system.console import progress
from sscomp_cli.system.folders import cache_folder, replacing


class FeatureCache:
    """A sparse file with a row per item, and a mask of the finished rows that is written after them.

    ``identity`` holds all that the features depend on, and ``compute`` gives those of the items with these numbers.
    """

    def __init__(self, kind: str, identity: str, n_items: int, compute: Callable[[Array], Array], batch: int) -> None:
        self._folder = cache_folder() / kind / hashlib.sha256(identity.encode()).hexdigest()[:16]
        self._rows, self._mask = self._folder / "features.npy", self._folder / "done.npy"
        self._kind, self._n_items, self._compute, self._batch = kind, n_items, compute, batch

    def fill(self, chosen: Array) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        with FileLock(self._folder / "lock"):
            done = self._finished()
            missing = np.unique(chosen[~done[chosen]])
            with progress(self._kind.capitalize(), len(missing)) as advance:
                for batch in (missing[block] for block in row_blocks(len(missing), self._batch)):
                    features = self._compute(batch)
                    shape = self._n_items, features.shape[1]
                    rows = open_memmap(self._rows, "r+" if done.any() else "w+", np.float32, shape)
                    rows[batch] = features
                    rows.flush()
                    done[batch] = True
                    with replacing(self._mask) as temporary, temporary.open("wb") as file:
                        np.save(file, done)
                    advance(len(batch))

    def get(self, chosen: Array) -> Array:
        self.fill(chosen)
        features = np.empty((len(chosen), open_memmap(self._rows, "r").shape[1]), np.float32)
        for block in row_blocks(len(chosen), 1024):  # mapped afresh, so that the file never stays resident
            features[block] = open_memmap(self._rows, "r")[chosen[block]]
        return features

    def _finished(self) -> Array:
        """The mask; none are if either file is missing or damaged."""
        try:
            open_memmap(self._rows, "r")
            return np.load(self._mask)
        except (OSError, ValueError, EOFError):
            self._mask.unlink(missing_ok=True)
            return np.zeros(self._n_items, bool)

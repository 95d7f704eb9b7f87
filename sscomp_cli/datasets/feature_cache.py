"""Scattering features on disk, filled in image by image as runs need them."""

import hashlib
from importlib import metadata, resources

import numpy as np
from filelock import FileLock
from numpy.lib.format import open_memmap

from sscomp_cli.datasets.base import checksum
from sscomp_cli.features.image_features import N_FEATURES, scattering
from sscomp_cli.numerics.arrays import Array, row_blocks
from sscomp_cli.system.console import progress
from sscomp_cli.system.folders import cache_folder, replacing

_BATCH = 1024


class FeatureCache:
    """A sparse file with a row per image, and a mask of the finished rows that is written after them."""

    def __init__(self, images: Array, variant: str, frontend: str) -> None:
        key = hashlib.sha256(f"{checksum(images)} {images.shape} {frontend} {metadata.version('kymatio')}".encode())
        for name in ("image_features.py", "scatnet.py"):
            key.update((resources.files("sscomp_cli.features") / name).read_bytes())
        self._folder = cache_folder() / "scattering" / f"{variant}-{key.hexdigest()[:16]}"
        self._rows, self._mask = self._folder / "features.npy", self._folder / "done.npy"
        self._images, self._variant, self._frontend = images, variant, frontend

    def fill(self, chosen: Array) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        with FileLock(self._folder / "lock"):
            done = self._open()
            missing = np.unique(chosen[~done[chosen]])
            with progress("Scattering", len(missing)) as advance:
                for block in row_blocks(len(missing), _BATCH):
                    batch, rows = missing[block], open_memmap(self._rows, "r+")
                    rows[batch] = scattering(self._images[batch], self._variant, frontend=self._frontend)
                    rows.flush()
                    done[batch] = True
                    with replacing(self._mask) as temporary, temporary.open("wb") as file:
                        np.save(file, done)
                    advance(len(batch))

    def get(self, chosen: Array) -> Array:
        self.fill(chosen)
        features = np.empty((len(chosen), N_FEATURES), np.float32)
        for block in row_blocks(len(chosen), _BATCH):  # mapped afresh, so that the file never stays resident
            features[block] = open_memmap(self._rows, "r")[chosen[block]]
        return features

    def _open(self) -> Array:
        """The mask, after starting over if either file is missing or damaged."""
        try:
            open_memmap(self._rows, "r")
            return np.load(self._mask)
        except (OSError, ValueError, EOFError):
            self._mask.unlink(missing_ok=True)
            open_memmap(self._rows, "w+", np.float32, (len(self._images), N_FEATURES))
            return np.zeros(len(self._images), bool)

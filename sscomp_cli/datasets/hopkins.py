"""Hopkins 155: points tracked through videos. A size is the number of motions, and each sequence is one trial."""

from functools import cached_property

import numpy as np

from sscomp_cli.datasets import hopkins_files
from sscomp_cli.datasets.base import Dataset, Shape, checksum
from sscomp_cli.errors import InputError
from sscomp_cli.numerics.arrays import Array

_SEQUENCES = {2: 120, 3: 35}  # known ahead, so that a config can be checked without the data
_LARGEST = 556, 200


class Hopkins(Dataset):
    name: str = "hopkins"

    @cached_property
    def _sequences(self) -> dict[str, tuple[Array, Array]]:
        return hopkins_files.read()

    def size_title(self) -> str:
        return "Motions"

    def n_sequences(self, size: int) -> int:
        return _SEQUENCES.get(size, 0)

    def sequence(self, size: int, trial: int) -> str:
        return [name for name, (_, motions) in self._sequences.items() if motions.max() + 1 == size][trial]

    def shape(self, size: int) -> Shape:
        if size not in _SEQUENCES:
            raise InputError(f"A size counts motions here, so it must be 2 or 3, not {size}.")
        return Shape(*_LARGEST, size)

    def is_at_hand(self) -> bool:
        return hopkins_files.locate() is not None

    def checksum(self) -> str:
        return checksum(*(array for sequence in self._sequences.values() for array in sequence))

    def draw(self, size: int, rng: np.random.Generator, trial: int = 0) -> tuple[Array, Array]:
        return self._sequences[self.sequence(size, trial)]

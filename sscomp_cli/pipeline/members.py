"""Recognising the fitted items when they come again, so that they keep their clusters."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from sscomp_cli.numerics.arrays import Array, Matrix, row_blocks


class Members(NamedTuple):
    fingerprints: Array  # ascending
    labels: Array

    def relabel(self, content: Matrix, labels: Array) -> Array:
        """The labels, with the fitted ones in their place wherever an item was fitted."""
        fingerprints = _fingerprints(content)
        places = np.minimum(np.searchsorted(self.fingerprints, fingerprints), len(self.fingerprints) - 1)
        return np.where(self.fingerprints[places] == fingerprints, self.labels[places], labels)


def members_of(content: Matrix, labels: Array) -> Members:
    fingerprints, firsts = np.unique(_fingerprints(content), return_index=True)
    return Members(fingerprints, labels[firsts])


def _fingerprints(content: Matrix) -> Array:
    """64 bits for each row, the same whether it is dense or sparse. Saved models hold them, so this must not change."""
    factors = _scrambled(np.arange(1, content.shape[1] + 1, dtype=np.uint64)) | np.uint64(1)
    if sparse.issparse(content):
        return sparse.csr_array((_bits(content.data), content.indices, content.indptr), content.shape) @ factors
    return np.concatenate([_bits(content[rows]) @ factors for rows in row_blocks(len(content), 256)])


def _bits(values: Array) -> Array:
    if values.dtype.kind == "f":
        values = np.where(np.isnan(values), np.inf, values + 0.0).view(np.uint64)  # one NaN, and one zero
    return _scrambled(values)


def _scrambled(bits: Array) -> Array:
    """One to one, and 0 stays 0."""
    bits = (bits ^ (bits >> np.uint64(32))) * np.uint64(0x9E3779B97F4A7C15)
    return bits ^ (bits >> np.uint64(29))

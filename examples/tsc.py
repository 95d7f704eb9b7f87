"""Thresholding-based subspace clustering (Heckel and Bölcskei, 2015), as a method of your own.

sscomp run mnist --methods examples/tsc.py:tsc --out runs/mine
"""

import numpy as np


def tsc(X: np.ndarray, q: int = 5) -> np.ndarray:
    """Link each point to the q others at the smallest angles, whatever their signs."""
    cosines = np.minimum(np.abs(X @ X.T), 1)
    np.fill_diagonal(cosines, 0)
    threshold = np.partition(cosines, -q, axis=1)[:, [-q]]
    return np.where(cosines >= threshold, np.exp(-2 * np.arccos(cosines)), 0)

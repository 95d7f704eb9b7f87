"""A user's method, as a config of this release could name it."""

import numpy as np


def correlations(X, power=4):
    return np.abs(X @ X.T) ** power

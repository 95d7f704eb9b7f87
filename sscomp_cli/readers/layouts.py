"""Arrays of more than two dimensions."""

import numpy as np

from sscomp_cli.solvers.arrays import Array


def trajectories(tracks: Array) -> Array:
    """From 3 × points × frames, in homogeneous coordinates, a row x₁, y₁, x₂, y₂, ... for each point."""
    return np.ascontiguousarray(tracks[:2].transpose(1, 2, 0), np.float64).reshape(tracks.shape[1], -1)

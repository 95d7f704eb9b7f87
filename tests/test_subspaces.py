import numpy as np
import pytest

from sscomp_cli.arrays import first_multiples
from sscomp_cli.subspaces import estimate_dimension
from tests.examples import subspaces


@pytest.mark.parametrize("noise", [0, 0.02, 0.1])
@pytest.mark.parametrize("dimension", [2, 6])
def test_the_dimension_survives_noise_and_strays(dimension, noise):
    points, _ = subspaces(2, dimension, 30, each=200, noise=noise)
    assert estimate_dimension(points[:200]) == dimension
    assert estimate_dimension(points[:204]) == dimension


def test_lines_single_points_and_zeros():
    assert estimate_dimension(np.outer([1, -2, 3], [1.0, 2, 3])) == 1
    assert estimate_dimension(np.ones((1, 4))) == 1
    assert estimate_dimension(np.zeros((3, 4))) == 0


def test_multiples_are_found_and_near_misses_are_not():
    points = np.array([[1, 2, 3], [0, 0, 0], [3, 2, 1], [-2, -4, -6], [0, 0, 0], [1, 2, 3.000001], [3, 2, 1]])
    assert first_multiples(points).tolist() == [0, 1, 2, 0, 4, 5, 2]

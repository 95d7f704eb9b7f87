import numpy as np

from sscomp_cli.numerics.arrays import unit_rows


def test_a_float32_row_too_small_to_invert_becomes_zeros_and_not_nan():
    """An eigenvector can hold such a row, and NaN would send k-means outside its arrays."""
    rows = unit_rows(np.array([[1.7e-41, 0], [3e-30, 4e-30]], np.float32))
    np.testing.assert_allclose(rows, [[0, 0], [0.6, 0.8]], rtol=1e-6)

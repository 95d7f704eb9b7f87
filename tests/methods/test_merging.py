import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster.hierarchy import fcluster, ward

from sscomp_cli.auto import merging
from sscomp_cli.metrics import accuracy_pct
from sscomp_cli.numerics.arrays import largest_first, unit_rows
from tests.examples import subspaces


@given(st.integers(0, 999), st.integers(1, 6))
def test_single_points_merge_as_in_scipys_ward(seed, n_clusters):
    rows = unit_rows(np.random.default_rng(seed).normal(size=(25, 4)))
    expected = fcluster(ward(np.einsum("ij,ik->ijk", rows, rows).reshape(25, -1)), n_clusters, "maxclust")
    assert accuracy_pct(merging.merged_pieces(rows, largest_first(np.arange(25)), n_clusters), expected) == 100


@pytest.mark.parametrize("n_spare", [100, 1])
def test_the_parts_of_a_subspace_find_each_other(n_spare, monkeypatch):
    """With one to spare, most parts are too small for Ward's rule, and join the finished clusters."""
    monkeypatch.setattr(merging, "_SPARE_PIECES", n_spare)
    rows, truth = subspaces(3, 4, 30, each=60, noise=0.1)
    parts = 10 * truth + np.tile(np.repeat(np.arange(4), [30, 20, 6, 4]), 3)
    pieces = [members for members in largest_first(parts) if len(members) > 4]  # the last four have no link at all
    assert accuracy_pct(merging.merged_pieces(unit_rows(rows), pieces, 3), truth) == 100


def test_a_small_subspace_keeps_its_cluster_while_a_large_one_is_in_halves():
    rows, truth = subspaces(3, 4, 30, each=200)
    kept = np.arange(420)
    parts = np.repeat([0, 1, 2, 3], [100, 100, 200, 20])
    assert accuracy_pct(merging.merged_pieces(rows[kept], largest_first(parts), 3), truth[kept]) == 100

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks import plain
from sscomp_cli.metrics import accuracy_pct
from sscomp_cli.numerics.arrays import unit_rows
from sscomp_cli.solvers import curvature_clustering as scc
from sscomp_cli.solvers.curvature import polar_curvatures
from sscomp_cli.solvers.curvature_clustering import TupleAffinity, embed, flat_error
from tests.examples import subspaces


def test_equals_the_authors_program(authors):
    points = authors["points"]
    assert_allclose(polar_curvatures(points @ points.T, authors["scc_tuples"]).T, authors["scc_curvature"], 1e-10)


def test_points_on_the_flat_and_duplicates_have_no_curvature():
    points = np.array([[0.0, 1], [1, 1], [5, 1], [0, 1], [0, 2]])
    # The last: squared distances 1, 1 and 2, and a triangle of area 1/2, give 2 · 1 · (1 + 1/2 + 1/2).
    assert_allclose(polar_curvatures(points @ points.T, np.array([[0, 1]])), [[np.inf, np.inf, 0, 0, 4]])


@pytest.mark.parametrize("n_points", [100, 501])
def test_the_embedding_equals_a_plain_svd(n_points):
    rng = np.random.default_rng(0)
    affinity = TupleAffinity((rng.random((203, n_points)) ** 8).astype(np.float32), 10 ** rng.uniform(-12, 0, n_points))
    matrix = affinity.matrix()
    scaled = matrix / np.sqrt(matrix @ matrix.sum(axis=0))[:, None]
    expected, found = unit_rows(np.linalg.svd(scaled, full_matrices=False)[0][:, :4]), embed(affinity, 4)
    assert_allclose(found @ found.T, expected @ expected.T, atol=1e-4)


@pytest.mark.parametrize(("ambient", "each"), [(20, 30), (350, 400)])
def test_the_fitting_error_equals_a_plain_svd(ambient, each):
    points, labels = subspaces(2, 5, ambient, each, noise=0.3)
    parts = (points[labels == label] for label in (0, 1))
    total = sum((np.linalg.svd(part - part.mean(axis=0), compute_uv=False)[3:] ** 2).sum() for part in parts)
    assert flat_error(points, labels, 3) == pytest.approx(np.sqrt(total / len(points)), 1e-7)


@pytest.mark.parametrize("each", [40, 120])
def test_a_round_gives_the_plain_algorithms_clusters(each, monkeypatch):
    points, truth = subspaces(4, 3, 12, each, noise=0.15)
    tuples = scc._draw_tuples(np.zeros(len(points), int), 4, 4, np.random.RandomState(0))
    expected = plain.scc_round(points, polar_curvatures(points @ points.T, tuples).T, 4, 3)
    monkeypatch.setattr(scc, "MAX_ROUNDS", 1)
    found, _ = scc.curvature_clustering(points, 4, 3, np.random.RandomState(0))
    assert accuracy_pct(found.labels, expected) == 100
    assert 40 < accuracy_pct(expected, truth) < 100  # hard enough to tell two algorithms apart

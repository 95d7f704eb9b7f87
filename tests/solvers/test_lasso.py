import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.linear_model import ElasticNet

from benchmarks import plain
from sscomp_cli.errors import InputError
from sscomp_cli.solvers import gram_lasso
from sscomp_cli.solvers.lasso import basis_pursuit, elastic_net, lasso
from tests.examples import subspaces


def peaks(points):
    return np.abs(points @ points.T - np.diag((points**2).sum(axis=1))).max(axis=1)


def assert_optimal(points, solution, penalty, ridge=0.0):
    coefficients = solution.coefficients.toarray()
    assert solution.converged
    assert coefficients.any()
    assert not coefficients.diagonal().any()
    subgradient = ((points - coefficients @ points) @ points.T - ridge * coefficients) / penalty
    np.fill_diagonal(subgradient, 0)
    assert np.abs(subgradient).max() <= 1 + 1e-6
    assert_allclose(subgradient[coefficients != 0], np.sign(coefficients[coefficients != 0]), atol=1e-6)


@given(st.integers(0, 99), st.integers(5, 250), st.integers(2, 60), st.sampled_from([2, 20, 800]), st.booleans())
def test_lasso_meets_the_optimality_conditions(seed, n_points, dimension, alpha, with_duplicates):
    rng = np.random.default_rng(seed)
    points = rng.normal(size=(n_points, dimension)) + rng.normal(size=dimension)
    if with_duplicates:
        points = np.vstack([points, -points[:3], points[:2]])
    assert_optimal(points, lasso(points, alpha), peaks(points).min() / alpha)


@given(st.integers(0, 99), st.sampled_from([0.01, 0.5, 0.9, 1.0]), st.sampled_from([5, 200]))
def test_elastic_net_meets_the_optimality_conditions(seed, l1_ratio, alpha):
    points, _ = subspaces(ambient=10, each=50, noise=0.1, seed=seed)
    penalty = peaks(points)[:, None] / alpha
    assert_optimal(points, elastic_net(points, alpha, l1_ratio), penalty, penalty * (1 - l1_ratio) / l1_ratio)


def test_elastic_net_equals_scikit_learn():
    points, _ = subspaces(noise=0.2)
    ours = elastic_net(points, 30, 0.8).coefficients.toarray()
    for j in range(0, len(points), 9):
        gamma = 30 * 0.8 / peaks(points)[j]
        model = ElasticNet(1 / (gamma * points.shape[1]), l1_ratio=0.8, fit_intercept=False, tol=1e-13, max_iter=10**5)
        assert_allclose(np.delete(ours[j], j), model.fit(np.delete(points, j, 0).T, points[j]).coef_, atol=1e-7)


@pytest.mark.parametrize("shape", [(5, 6, 9, 30), (5, 6, 9, 300), (3, 4, 200, 12), (4, 2, 3, 50)])
@pytest.mark.parametrize("stretch", [0, 3])
def test_basis_pursuit_reaches_the_objective_of_highs(shape, stretch):
    points, _ = subspaces(*shape)
    stretched = points * np.logspace(0, stretch, points.shape[1])  # the same constraints, badly conditioned
    solution = basis_pursuit(stretched)
    assert solution.converged
    assert not solution.coefficients.diagonal().any()
    assert_allclose(solution.coefficients @ points, points, atol=1e-9)
    for j in range(0, len(points), len(points) // 12):
        assert abs(solution.coefficients[[j]]).sum() == pytest.approx(plain.basis_pursuit_objective(points, j), 1e-6)


@given(st.integers(0, 99))
def test_basis_pursuit_survives_degenerate_vertices(seed):
    points = np.random.default_rng(seed).integers(-1, 2, (60, 5)).astype(float)
    coefficients = basis_pursuit(points).coefficients
    assert_allclose(coefficients @ points, points, atol=1e-9)
    for j in range(3):
        assert abs(coefficients[[j]]).sum() == pytest.approx(plain.basis_pursuit_objective(points, j), abs=1e-6)


def test_basis_pursuit_names_a_point_outside_the_span():
    points, _ = subspaces()
    points[7] = np.random.default_rng(1).normal(size=20)
    with pytest.raises(InputError, match=r"row 7.*outside the span.*noise"):
        basis_pursuit(points)


@pytest.mark.parametrize("max_pivots", [15, 2])
@pytest.mark.parametrize("l1_ratio", [1.0, 0.9])
def test_large_supports_take_the_gram_route_to_the_same_optimum(l1_ratio, max_pivots, monkeypatch):
    points = np.random.default_rng(0).poisson(0.1, (220, 600)).astype(float)
    points[1] = points[0]
    routes, solve = [], gram_lasso.solve

    def spied(*arguments):
        coefficients, rounds = solve(*arguments)
        routes.append("gram")
        return np.where(rounds[:, None] < max_pivots, coefficients, 7), rounds * (rounds < max_pivots)

    monkeypatch.setattr(gram_lasso, "solve", spied)
    penalty = peaks(points)[:, None] / 50
    assert_optimal(points, elastic_net(points, 50, l1_ratio), penalty, penalty * (1 - l1_ratio) / l1_ratio)
    assert routes == ["gram"]


@given(st.integers(0, 99), st.sampled_from([5, 800]), st.sampled_from([0, 0.001, 0.1]))
def test_the_affine_lasso_meets_the_optimality_conditions(seed, alpha, noise):
    points = subspaces(2, 3, 12, each=25, noise=noise, seed=seed)[0] + 0.5
    coefficients = lasso(points, alpha, affine=True).coefficients.toarray()
    assert_allclose(coefficients.sum(axis=1), 1, atol=1e-6)
    centred = points - points.mean(axis=0)
    gradients = (centred - coefficients @ centred) @ centred.T * alpha / peaks(points).min()
    for j, (row, gradient) in enumerate(zip(coefficients, gradients, strict=True)):
        gradient -= np.mean((gradient - np.sign(row))[row != 0])  # the constraint's multiplier
        assert_allclose(gradient[row != 0], np.sign(row[row != 0]), atol=1e-4)
        assert np.abs(np.delete(gradient, j)).max() <= 1 + 1e-4

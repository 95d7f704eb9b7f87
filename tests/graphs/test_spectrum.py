import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

from sscomp_cli.graphs.affinity import affinity, largest_share
from sscomp_cli.graphs.pieces import components, loose_pieces
from sscomp_cli.graphs.spectrum import spectrum
from sscomp_cli.numerics.arrays import dense

forms = pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])


def normalised(weights):
    degrees = weights.sum(axis=1)
    scale = np.where(degrees > 0, degrees, 1) ** -0.5
    return weights * scale * scale[:, None]


@forms
@pytest.mark.parametrize("rescale", [False, True])
def test_affinity(form, rescale):
    coefficients = np.random.default_rng(0).normal(size=(600, 600))
    expected = np.abs(coefficients) / (np.abs(coefficients).max(axis=1, keepdims=True) if rescale else 1)
    coefficients[5] = expected[5] = 0
    assert_allclose(dense(affinity(form(coefficients), rescale)), expected + expected.T)


@forms
@given(st.integers(0, 99), st.lists(st.sampled_from([5, 40, 330]), min_size=1, max_size=3), st.integers(1, 4))
def test_the_spectrum_equals_lapacks(form, seed, sizes, count):
    rng = np.random.default_rng(seed)
    weights = sparse.block_diag([rng.random((size, size)) ** 20 for size in sizes]).toarray()
    order = rng.permutation(len(weights))
    weights = (weights + weights.T)[np.ix_(order, order)]
    values, vectors = spectrum(form(weights), count)
    assert_allclose(values, np.linalg.eigvalsh(normalised(weights))[::-1][:count], atol=1e-8)
    assert_allclose(normalised(weights) @ vectors, vectors * values, atol=1e-7)
    assert_allclose(vectors.T @ vectors, np.eye(count), atol=1e-7)


@pytest.mark.parametrize("link", [1e-20, 1e-8, 1e-3, 1.0])
def test_every_copy_of_a_repeated_eigenvalue_is_found(link):
    block = sparse.random(100, 100, 0.1, random_state=0)
    weights = sparse.block_diag([block + block.T] * 6).toarray()
    weights[::100, ::100] += link * (1 - np.eye(6))  # six identical pieces, so an eigenvalue five times over
    values, _ = spectrum(sparse.csr_array(weights), 6)
    assert_allclose(values, np.linalg.eigvalsh(normalised(weights))[::-1][:6], atol=1e-7)


@pytest.mark.parametrize("n_threads", [1, 3])
@pytest.mark.parametrize("link", [1e-8, 1e-3, 1.0])
def test_the_route_for_large_graphs_equals_lapack(link, n_threads, monkeypatch):
    monkeypatch.setattr("sscomp_cli.graphs.spectrum._BLOCK_POINTS", 0)
    monkeypatch.setattr("sscomp_cli.numerics.eigen.leading_iterative", None)
    monkeypatch.setattr("sscomp_cli.numerics.block_eigen._LINKS_PER_THREAD", 1)
    monkeypatch.setattr("sscomp_cli.numerics.block_eigen.thread_count", lambda: n_threads)
    block = sparse.random(100, 100, 0.1, random_state=0)
    weights = sparse.block_diag([block + block.T] * 6).toarray()
    weights[::100, ::100] += link * (1 - np.eye(6))
    values, vectors = spectrum(sparse.csr_array(weights), 20)
    assert_allclose(values, np.linalg.eigvalsh(normalised(weights))[::-1][:20], atol=1e-10)
    assert_allclose(normalised(weights) @ vectors, vectors * values, atol=1e-8)
    assert_allclose(vectors.T @ vectors, np.eye(20), atol=1e-8)


def test_lanczos_takes_over_if_the_block_does_not_converge(monkeypatch):
    monkeypatch.setattr("sscomp_cli.graphs.spectrum._BLOCK_POINTS", 0)
    monkeypatch.setattr("sscomp_cli.graphs.spectrum._MAX_PRODUCTS", 1)
    half = sparse.random(400, 400, 0.03, random_state=0)
    expected = np.linalg.eigvalsh(normalised((half + half.T).toarray()))[::-1][:6]
    assert_allclose(spectrum(sparse.csr_array(half + half.T), 6)[0], expected, atol=1e-8)


@forms
def test_a_light_point_stays_with_the_piece_that_it_hangs_on(form):
    """Its link is faint beside that piece's, but it is all that the point has."""
    weights = np.kron(np.eye(3), np.ones((5, 5))) - np.eye(15)
    weights = np.pad(weights, (0, 1))
    weights[15, 7] = weights[7, 15] = 1e-9
    weights[0, 5] = weights[5, 0] = 1e-9
    assert [len(members) for members in loose_pieces(form(weights))] == [6, 5, 5]
    assert [len(members) for members in components(form(weights))] == [11, 5]


def test_the_largest_share_keeps_the_entry_that_crosses_it():
    rows = sparse.csr_array([[1, -6, 0, 3.0], [0, 0, 0, 0], [8, 1, 1, 0], [-3, 2, 2.5, 2.5]])
    assert largest_share(rows, 0.7).toarray().tolist() == [[0, -6, 0, 3], [0] * 4, [8, 0, 0, 0], [-3, 0, 2.5, 2.5]]

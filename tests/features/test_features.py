import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from sscomp_cli.device.handle import PROCESSOR
from sscomp_cli.errors import InputError
from sscomp_cli.features import pca, scatnet, scattering, uncentred_pca
from sscomp_cli.features.image_features import kymatio_transform


def test_scatnet_equals_the_authors_program(authors):
    assert_allclose(scattering(authors["strokes"]), authors["scattering"].reshape(6, 3472), atol=3e-4)


@pytest.mark.parametrize(("resolution", "scale"), [(0, 0), (0, 1), (0, 2), (1, 2)])
def test_a_folded_stage_equals_the_whole_product(resolution, scale):
    signals = np.random.default_rng(0).random((5, (28 >> resolution) ** 2), dtype=np.float32)
    expected = np.abs(signals @ scatnet._band_pass(resolution, scale)).reshape(5 * 8, -1)
    assert_allclose(scatnet._moduli(signals, resolution, scale, PROCESSOR), expected, atol=1e-6)


def test_the_kymatio_variant_pads_by_two_and_scales_each_map(authors):
    maps = kymatio_transform("numpy")(np.pad(authors["strokes"] / 255, [(0, 0), (2, 2), (2, 2)]))
    expected = maps / np.abs(maps).max(axis=(2, 3), keepdims=True)
    assert_allclose(scattering(authors["strokes"], "kymatio"), expected.reshape(6, 3472), atol=1e-4)


def test_batches_blank_images_and_no_images(authors):
    images = np.concatenate([np.tile(authors["strokes"], (50, 1, 1)), np.zeros((1, 28, 28))])
    features = scattering(images)
    assert_allclose(features[294:300], features[:6], atol=1e-5)
    assert not features[-1].any()
    assert scattering(images[:0]).shape == (0, 3472)


@pytest.mark.parametrize(
    ("shape", "variant", "message"),
    [((2, 784), "scatnet", "Reshape"), ((2, 64, 64), "kymatio", "at most 32"), ((2, 28, 28), "scatnt", "'scatnet'")],
)
def test_bad_input(shape, variant, message):
    with pytest.raises(InputError, match=message):
        scattering(np.zeros(shape), variant)


@pytest.mark.parametrize("shape", [(30, 50), (50, 30), (9000, 12), (6, 20)])
def test_pca_equals_the_svd_of_the_uncentred_points(shape):
    points = np.random.default_rng(0).normal(3, 1, shape)
    left, singular, _ = np.linalg.svd(points, full_matrices=False)
    assert_allclose(np.abs(uncentred_pca(points, 10)), np.abs(left * singular)[:, :10], atol=1e-8)


@pytest.mark.parametrize("dense_side", [10, 4000])
@pytest.mark.parametrize("shape", [(60, 90), (90, 60)])
def test_pca_of_sparse_points_equals_that_of_dense_ones(shape, dense_side, monkeypatch):
    monkeypatch.setattr(pca, "_DENSE_SIDE", dense_side)
    points = sparse.random(*shape, 0.2, random_state=0)
    assert_allclose(np.abs(uncentred_pca(points, 5)), np.abs(uncentred_pca(points.toarray(), 5)), atol=1e-8)

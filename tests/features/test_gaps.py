import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from sscomp_cli import SSCOMP
from sscomp_cli.features import fill_gaps, gaps
from tests.examples import last_bit_changed, subspaces


def holed(points, share, seed=0):
    return np.where(np.random.default_rng(seed).random(points.shape) < share, np.nan, points)


def test_low_rank_points_are_restored_in_any_units():
    rng = np.random.default_rng(0)
    points = (rng.normal(size=(300, 4)) @ rng.normal(size=(4, 30)) + 5) * 10 ** rng.uniform(-1, 4, 30)
    filled, report = fill_gaps(holed(points, 0.3), return_report=True)
    assert np.abs((filled - points) / points.std(axis=0)).mean() < 0.01
    assert report.share == pytest.approx(0.3, abs=0.02)
    assert report.explained > 0.99


def test_noise_is_said_to_be_unpredictable():
    _, report = fill_gaps(holed(np.random.default_rng(0).normal(size=(300, 20)), 0.2), return_report=True)
    assert "little better than column means" in str(report)


def test_a_rows_filling_is_the_gaussians_conditional_mean():
    rng = np.random.default_rng(0)
    model = gaps.Gaussian(rng.normal(size=12), np.linalg.qr(rng.normal(size=(12, 3)))[0], np.array([9.0, 4, 1]), 0.1)
    covariance = model.axes * model.variances @ model.axes.T + 0.1 * np.eye(12)
    table, seen = rng.normal(size=(20, 12)), rng.random((20, 12)) < 0.6
    for row, known, found in zip(table, seen, gaps._expected(model, table, seen), strict=True):
        weights = np.linalg.solve(covariance[known][:, known], (row - model.mean)[known])
        assert_allclose(found[~known], (model.mean + covariance[:, known] @ weights)[~known], atol=1e-6)


@pytest.mark.filterwarnings("ignore:.*nothing observed", "error")
@given(st.integers(1, 30), st.integers(1, 8), st.floats(0, 0.9), st.sampled_from([0, 1e-9, 1, 1e9]), st.integers(0, 99))
def test_seen_entries_never_change_and_the_rest_are_finite(n_points, dimension, share, scale, seed):
    points = holed(scale * np.random.default_rng(seed + 1).normal(size=(n_points, dimension)), share, seed)
    points[0, 0] = scale
    before = points.copy()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(gaps, "warn", lambda message: None)
        filled = fill_gaps(points)
    assert_array_equal(points, before)
    assert_array_equal(filled[~np.isnan(points)], points[~np.isnan(points)])
    assert np.isfinite(filled).all()


def test_masks_and_data_frames_have_gaps_too():
    points = holed(subspaces()[0], 0.1)
    masked = np.ma.array(np.nan_to_num(points, nan=7), mask=np.isnan(points))
    for form in (masked, pd.DataFrame(points).astype("Float64")):
        assert_array_equal(fill_gaps(form), fill_gaps(points))
        with pytest.raises(ValueError, match="fill_gaps"):
            SSCOMP(3).fit(form)


def test_a_row_with_nothing_observed_is_named():
    points = subspaces()[0]
    points[3] = np.nan
    with pytest.warns(UserWarning, match="1 of the points have nothing observed"):
        assert not fill_gaps(points)[3].any()


def test_filling_does_not_magnify_rounding():
    points = holed(subspaces(5, 4, 50, each=100, noise=0.1)[0], 0.6)
    assert_allclose(fill_gaps(last_bit_changed(points)), fill_gaps(points), rtol=0, atol=1e-9)


def test_a_data_frame_keeps_its_names():
    frame = pd.DataFrame(holed(subspaces()[0], 0.1), np.arange(90) + 7).add_prefix("gene ")
    expected = pd.DataFrame(fill_gaps(frame.to_numpy()), frame.index, frame.columns)
    pd.testing.assert_frame_equal(fill_gaps(frame), expected)


@pytest.mark.filterwarnings("ignore:.*nothing observed")
@pytest.mark.parametrize("shape", [(5, 3), (20, 5), (30, 10), (20, 300)])
@pytest.mark.parametrize("share", [0, 0.2, 0.7])
def test_noise_is_never_said_to_be_explained(shape, share):
    for seed in range(8):
        points = holed(np.random.default_rng(seed + 9).normal(size=shape), share, seed)
        assert fill_gaps(points, return_report=True, random_state=seed)[1].explained < 0.3


def test_a_small_table_with_structure_still_is():
    points = np.outer(*(np.random.default_rng(seed).normal(size=size) for seed, size in enumerate((30, 8))))
    assert fill_gaps(holed(points, 0.1), return_report=True)[1].explained > 0.9

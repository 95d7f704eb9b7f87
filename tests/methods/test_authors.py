import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import ConvergenceWarning

from sscomp_cli import LRSC, LSR, SSCBP, SSCOMP
from sscomp_cli.errors import InputError
from sscomp_cli.numerics.arrays import dense
from sscomp_cli.solvers.closed_form import Spectrum, low_rank_factor

CASES = {
    "omp": SSCOMP(3, k_max=5, normalize=False),
    "omp_unit": SSCOMP(3, k_max=5),
    "lsr": LSR(3, alpha=0.3, normalize=False),
    "lrsc": LRSC(3, tau=60, alpha=60, normalize=False),
    "bp_noise_admm": SSCBP(3, model="noise", alpha=80, solver="admm"),
}


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("key", CASES)
def test_coefficients_equal_the_original_programs(key, authors):
    assert_allclose(dense(CASES[key].fit(authors["points"]).representation_), authors[key], atol=1e-11)


def test_outliers_equals_the_original_program_and_says_that_it_hit_the_limit(authors):
    with pytest.warns(ConvergenceWarning, match="149"):
        model = SSCBP(3, model="outliers", alpha=30, normalize=False).fit(authors["corrupted_points"])
    assert model.n_iter_ == 149
    assert_allclose(model.representation_.toarray(), authors["bp_outliers_admm"], atol=5e-5)


def test_lrsc_switches_where_the_power_says():
    # With τ = α = 4, s² = 1/2 + (1/8)^power: s is 1.046 for 1/4 and 0.924 for 1/2. σ = 1 lies between.
    spectrum = Spectrum(np.diag([2.0, 1.0]))
    assert low_rank_factor(spectrum, 4, 4, 0.25).shape[1] == 1
    assert_allclose(np.sort((low_rank_factor(spectrum, 4, 4, 0.5) ** 2).sum(axis=0)), [3 / 4, 15 / 16])


def test_lrsc_says_when_tau_is_too_small(authors):
    with pytest.raises(InputError, match=r"tau=0\.001 is too small"):
        LRSC(3, tau=1e-3, alpha=1e-3).fit(authors["points"])

import mpmath
import numpy as np
import pytest
from scipy import stats

import mcgen
from mcgen.laws.law import law

HALF = np.array([0.5])


@pytest.mark.parametrize("frozen", [stats.pearson3(0.5), stats.pearson3(-2), stats.f(5, 12), stats.rice(1)])
def test_a_law_whose_isf_fails_far_out_has_its_moments(frozen):
    assert mcgen.order_moments(frozen, 5).mean.mean() == pytest.approx(frozen.mean(), abs=1e-9)


@pytest.mark.parametrize("frozen", [stats.skewcauchy(0.5), stats.levy_l()])
def test_a_law_without_a_mean_is_still_refused(frozen):
    with pytest.raises(mcgen.McgenError, match="no finite mean"):
        mcgen.order_moments(frozen, 5)


def test_far_quantiles_are_right():
    q = np.array([1e-3, 1e-6, 1e-15, 1e-40])
    x = law("scipy.f dfn=5 dfd=12").quantile(1 - q, q)
    beyond = [float(mpmath.betainc(6, 2.5, 0, 12 / (12 + 5 * each), regularized=True)) for each in x]
    np.testing.assert_allclose(beyond, q, rtol=1e-9)


@pytest.mark.parametrize(
    "frozen", [stats.exponnorm(1), stats.foldnorm(2), stats.argus(1), stats.geninvgauss(2.3, 1.5)]
)
def test_a_law_without_a_formula_for_its_quantiles_is_not_searched_point_by_point(frozen, monkeypatch):
    p = np.array([1e-5, 0.01, 0.3, 0.5, 0.9, 1 - 1e-5])
    monkeypatch.setattr("scipy.optimize.brentq", None)
    np.testing.assert_allclose(frozen.cdf(law(frozen).quantile(p, 1 - p)), p, rtol=1e-7)


def test_a_frozen_law_keeps_its_settings(monkeypatch):
    usual, shifted = stats.levy_stable(1.5, 0.5), stats.levy_stable(1.5, 0.5)
    shifted.dist.parameterization = "S0"
    # The two differ by beta tan(pi alpha / 2). Its ppf is slow, so a quick stand-in shows the setting.
    monkeypatch.setattr(
        type(usual.dist), "_ppf", lambda self, p, alpha, beta: p + 0.5 * (self.parameterization == "S0")
    )
    assert [law(each).quantile(HALF, HALF)[0] for each in (usual, shifted)] == [0.5, 1]
    assert law(usual).label != law(shifted).label
    before = law("levy_stable alpha=1.5 beta=0.5")
    monkeypatch.setitem(vars(stats.levy_stable), "parameterization", "S0")
    after = law("levy_stable alpha=1.5 beta=0.5")
    assert [each.quantile(HALF, HALF)[0] for each in (before, after)] == [0.5, 1]
    assert before.fingerprint != after.fingerprint


def test_two_histograms_with_the_same_frozen_quantiles_are_each_scaled_once():
    wide = stats.rv_histogram(([1, 3], [0, 2, 4]), density=False)()
    stretched = stats.rv_histogram(([1, 3], [0, 1, 2]), density=False)(scale=2)
    laws = [law(wide), law(stretched)]
    for each in *laws, *(law(each.label) for each in laws):
        assert each.quantile(HALF, HALF)[0] == pytest.approx(2 + 2 / 3)

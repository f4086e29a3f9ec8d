import numpy as np
from scipy import optimize, stats

from mcgen.analyses.nonparametric import empirical_survival
from mcgen.data.reading import as_lifetimes
from tests.analyses.fits.plain_likelihood import lifetimes


def test_empirical_survival():
    censored = stats.CensoredData([1.0, 2, 2, 5], right=[2, 3, 6])
    times, survival, _ = empirical_survival(as_lifetimes(censored))
    np.testing.assert_allclose(survival, stats.ecdf(censored).sf.evaluate(times))
    counts = np.array([5, 16, 12, 18, 18, 2, 6, 17])
    np.testing.assert_allclose(empirical_survival(as_lifetimes("cracks"))[1], 1 - counts.cumsum() / 167)


def test_late_entries_are_at_risk_only_once_they_have_entered():
    """Three units are at risk at time 2, four at 4, and two at 6."""
    upper, entry = [2, 4, 6, np.inf, np.inf], [0, 0, 2, 0, 3]
    for first in 2, 1.5:  # With an interval, the estimate is Turnbull's.
        times, survival, _ = empirical_survival(lifetimes([first, 4, 6, 5, 7], upper, entry=entry))
        np.testing.assert_allclose(
            [times, survival], [[2, 4, 6], np.cumprod([2 / 3, 3 / 4, 1 / 2])], atol=1e-6
        )


def test_turnbulls_curve_of_units_inspected_once_is_the_isotonic_regression():
    rng = np.random.default_rng(3)
    seen = np.sort(rng.uniform(0.1, 3, 5000))
    failed = rng.weibull(2, seen.size) < seen
    data = lifetimes(np.where(failed, 0, seen), np.where(failed, seen, np.inf))
    expected = 1 - optimize.isotonic_regression(failed.astype(float)).x
    np.testing.assert_allclose(empirical_survival(data)[1], expected[failed], atol=1e-5)

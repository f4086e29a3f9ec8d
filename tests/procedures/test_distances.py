"""The distances, against reference values, their own definitions and published points."""

import numpy as np
import pytest
from scipy import stats

import mcgen
from mcgen.base.sample import evaluate
from mcgen.kernels import edf
from mcgen.laws.model import Model
from mcgen.laws.registry import FAMILIES
from mcgen.papers import __path__ as papers
from mcgen.procedures.catalogue import distances, find_procedure
from mcgen.procedures.fits import Fitter
from mcgen.procedures.parsing import parse

NAMES = ["lilliefors", "kuiper", "cramer_von_mises", "watson", "anderson_darling"]
FITTED_FAMILIES = [name for name, family in FAMILIES.items() if family.solver]
BEARINGS = np.sort(np.loadtxt(f"{papers[0]}/data/ball_bearings.csv", skiprows=1))


def value_of(name, x, failed=None, **given):
    statistic = find_procedure(name)
    scheme = {} if failed is None else {"censoring": "random share=0.3"}
    values = parse(statistic, {"n": x.shape[-1], **scheme, **given})
    flags = None if failed is None else np.atleast_2d(failed).astype(float)
    return evaluate(statistic.evaluator(values), np.atleast_2d(x), flags)


def plain_value_of(name, x, failed, family, shape=None):
    """The same formula run by NumPy, which needs no compilation."""
    known = {} if shape is None else {FAMILIES[family].shape: shape}
    return distances.from_fit(x, failed, getattr(distances, name), Fitter(Model(FAMILIES[family], known)))


# Computed apart from mcgen, in plain NumPy. The R packages EWGoF and exptest agree where they apply.
@pytest.mark.parametrize(
    ("family", "censored", "shape", "scale", "expected"),
    [
        ("exponential", 0, None, 72.2383, [0.306728, 0.433163, 0.536881, 0.353290, 2.814255]),
        ("exponential", 5, None, 84.1311, [0.259089, 0.352257, 0.324453, 0.162976, 1.755562]),
        ("weibull", 0, 2.10290, 81.8934, [0.151273, 0.233971, 0.058116, 0.054343, 0.329071]),
        ("weibull", 5, 2.27323, 79.8539, [0.141571, 0.213504, 0.051256, 0.047163, 0.250416]),
        ("lognormal", 5, 0.549266, 64.4690, [0.104222, 0.185328, 0.025982, 0.025982, 0.142823]),
        ("gamma", 0, 4.02822, 17.9331, [0.123159, 0.192014, 0.039205, 0.038197, 0.215726]),
        ("ged", 0, 5.28321, 30.9635, [0.105825, 0.176834, 0.032196, 0.032187, 0.187137]),
        ("ged", 5, 5.07276, 31.7593, [0.111961, 0.183381, 0.030128, 0.029557, 0.152155]),
    ],
)
def test_reference_values_on_the_ball_bearings(family, censored, shape, scale, expected):
    x, failed = np.minimum(BEARINGS, BEARINGS[-1 - censored]), np.arange(23) < 23 - censored
    fit = mcgen.mle(family, x, failed)
    assert fit.scale == pytest.approx(scale, rel=3e-6)
    assert fit.shape == (shape and pytest.approx(shape, rel=3e-6))
    found = [plain_value_of(name, x, failed, family) for name in NAMES]
    np.testing.assert_allclose(found, expected, atol=6e-7)
    traced = value_of("anderson_darling", BEARINGS, distribution=family, censored=censored)
    np.testing.assert_allclose(traced, expected[-1], atol=6e-7)


def test_the_martingale_statistics_reference_value():
    assert value_of("martingale", BEARINGS, distribution="weibull") == pytest.approx(0.067900, abs=6e-7)


@pytest.mark.parametrize("family", ["weibull", "normal", "loglogistic"])
def test_the_martingale_statistic_by_its_definition(family):
    x, failed = censored_at_random(5, False)
    hazard, r = -mcgen.mle(family, x, failed).logsf(x), failed.sum()
    v = np.array([np.minimum(hazard, each).sum() for each in hazard[failed]]) / hazard.sum()
    expected = stats.cramervonmises(v, "uniform").statistic
    assert r < x.size and value_of("martingale", x, failed, distribution=family) == pytest.approx(expected)


def censored_at_random(seed, last_fails):
    rng = np.random.default_rng(seed)
    x, failed = np.sort(rng.weibull(1.5, 15)), rng.random(15) < 0.7
    x[5], failed[[0, 4, 5, -1]] = x[4], [False, True, False, last_fails]
    return x, failed


def by_definition(u, failed):
    """Quadrature over SciPy's Kaplan-Meier estimate."""
    G = stats.ecdf(stats.CensoredData.right_censored(u, ~failed)).cdf.evaluate
    n, c = len(u), 1.0 if failed[-1] else u[-1]
    nodes, weights = np.polynomial.legendre.leggauss(200)
    edges = np.unique([0, *u, c])
    half = np.diff(edges)[:, None] / 2
    t, w = edges[:-1, None] + half * (1 + nodes), half * weights
    corners = np.concatenate([[0], u, u - 1e-13])
    gaps, square = G(corners) - corners, n * (w * (G(t) - t) ** 2).sum()
    mean_part, weighted = n * (w * (G(t) - t)).sum() ** 2 / c, w * (G(t) - t) ** 2 / (t * (1 - t))
    return [np.abs(gaps).max(), np.ptp(gaps), square, square - mean_part, n * weighted.sum()]


@pytest.mark.parametrize("last_fails", [False, True])
@pytest.mark.parametrize("family", FITTED_FAMILIES)
def test_any_censoring_follows_the_definitions(family, last_fails):
    x, failed = censored_at_random(3, last_fails)
    expected = by_definition(mcgen.mle(family, x, failed).cdf(x), failed)
    np.testing.assert_allclose(
        [plain_value_of(name, x, failed, family) for name in NAMES], expected, rtol=1e-7
    )


@pytest.mark.parametrize(
    ("name", "family", "shape"),
    [
        *zip(NAMES * 2, FITTED_FAMILIES, [None] * 9, strict=False),
        ("watson", "gamma", 2),
        ("kuiper", "lognormal", 2),
    ],
)
def test_the_kernel_is_the_formula(name, family, shape):
    x, failed = map(np.array, zip(*(censored_at_random(seed, seed % 2) for seed in range(4)), strict=True))
    failed[0] = True
    expected = [plain_value_of(name, *sample, family, shape) for sample in zip(x, failed, strict=True)]
    np.testing.assert_allclose(
        value_of(name, x, failed, distribution=family, shape=shape), expected, rtol=1e-7
    )


@pytest.mark.parametrize(("name", "family"), edf.KERNELS)
def test_the_kernels_written_by_hand_are_the_formulas(name, family):
    x = np.sort(np.random.default_rng(4).lognormal(0, 2, (5, 300)))
    expected = [plain_value_of(name, row, np.ones(300, bool), family) for row in x]
    np.testing.assert_allclose(value_of(name, x, distribution=family), expected, rtol=1e-10)


@pytest.mark.parametrize("n", [4, 25, 2000])
def test_the_weibull_kernel_is_the_formula_on_any_data(n):
    rng = np.random.default_rng(n)
    x = np.sort([*rng.weibull(0.1, (6, n)), *rng.lognormal(0, 1e-4, (6, n)), *(1 + rng.pareto(0.5, (6, n)))])
    x[::3, 0] *= 1e-9
    flags = rng.random(x.shape) < rng.random((len(x), 1))
    flags[:, 1] = True
    for failed in None, flags:
        rows = zip(x, np.ones(x.shape, bool) if failed is None else failed, strict=True)
        expected = [plain_value_of("anderson_darling", *row, "weibull") for row in rows]
        found = value_of("anderson_darling", x, failed, distribution="weibull")
        np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-9 * n, equal_nan=False)


def test_a_complete_lognormal_is_the_normal_test_of_the_logarithms():
    logs = np.log(BEARINGS)
    expected = stats.cramervonmises(logs, stats.norm(logs.mean(), logs.std(ddof=1)).cdf).statistic
    assert value_of("cramer_von_mises", BEARINGS, distribution="lognormal") == pytest.approx(expected)


@pytest.mark.parametrize("family", FITTED_FAMILIES)
def test_far_outliers_give_a_large_value_and_not_a_failure(family):
    x = np.concatenate([[1e-30], np.linspace(1, 1.1, 5000)])
    for sample in x, np.append(x[1:], 1e4):
        assert 10 < plain_value_of("anderson_darling", sample, np.ones(x.size, bool), family) < np.inf


def test_a_lookup_needs_what_its_null_depends_on():
    with pytest.raises(mcgen.McgenError, match="no single shape"):
        mcgen.critical_values("watson", n=9, shape=2)
    with pytest.raises(mcgen.McgenError, match="depends on shape"):
        mcgen.critical_values("watson", n=9, distribution="gamma")


@pytest.mark.parametrize(
    ("given", "words", "exact"),
    [
        ({}, "some normal distribution, with any mean and sd", True),
        ({"distribution": "weibull"}, "some Weibull distribution on x > 0, with any shape and scale", True),
        ({"distribution": "lognormal", "shape": 0.5}, "with sigma 0.5 and any scale", True),
        ({"distribution": "gamma"}, "some gamma distribution on x > 0, with any shape and scale", False),
    ],
)
def test_the_result_states_the_whole_null(given, words, exact):
    result = mcgen.apply_test("anderson_darling", BEARINGS, replications=200, **given)
    assert result.null_hypothesis.endswith(words)
    assert result.exact == exact

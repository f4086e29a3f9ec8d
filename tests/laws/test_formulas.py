"""What is derived from a law's one function, against mpmath."""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy import special, stats

import mcgen
from mcgen.base.sample import evaluate
from mcgen.compiler.tracing.evaluator import traced
from mcgen.laws.formulas import formulas
from mcgen.laws.registry import USERS
from tests.fitting import laws


def burr(x, c, k):
    return 1 - (1 + x**c) ** -k


def lognormal_by_erf(x, m, s):
    return 0.5 + 0.5 * special.erf(np.log(x / m) / (s * math.sqrt(2)))


def gamma_survival(x, a):
    return 1 - special.gammainc(a, x)


def frechet_with_math(x, a):
    if a <= 0:
        raise ValueError("a must be positive")
    return 1 - math.exp(-(x**-a)) if x > 0 else 1.0


def beta_density(x, a, b):
    return x ** (a - 1) * (1 - x) ** (b - 1) / special.beta(a, b)


def exact_power_lindley(x, a, b):
    return (1 + b * x**a / (1 + b)) * mp.exp(-b * x**a)


# The function, its options, a member, its survival in mpmath, times far into both tails, and the error allowed.
CASES = [
    (laws.power_lindley, {}, {"a": 1.5, "b": 0.8}, exact_power_lindley, [1e-9, 0.7, 500], 1e-12),
    (
        laws.power_lindley_density,
        {"given": "pdf"},
        {"a": 0.5, "b": 8},
        exact_power_lindley,
        [1e-9, 0.01, 1e5],
        1e-9,
    ),
    (laws.power_lindley_in_a_buffer, {}, {"a": 1.5, "b": 0.8}, exact_power_lindley, [0.01, 0.7, 20], 1e-9),
    (
        laws.exponentiated_weibull,
        {"given": "cdf"},
        {"a": 3, "k": 2, "s": 10},
        lambda x, a, k, s: 1 - (-mp.expm1(-((x / s) ** k))) ** a,
        [1e-12, 9, 300],
        1e-12,
    ),
    (burr, {"given": "cdf"}, {"c": 30, "k": 0.5}, lambda x, c, k: (1 + x**c) ** -k, [1e-5, 1, 1e20], 1e-12),
    (
        lognormal_by_erf,
        {"given": "cdf"},
        {"m": 2, "s": 0.5},
        lambda x, m, s: mp.ncdf(mp.log(m / x) / s),
        [1e-7, 2, 1e9],
        1e-12,
    ),
    (
        gamma_survival,
        {},
        {"a": 40},
        lambda x, a: 1 - mp.gammainc(a, 0, x, regularized=True),
        [1e-8, 38, 1000],
        1e-12,
    ),
    (frechet_with_math, {}, {"a": 2}, lambda x, a: -mp.expm1(-(x**-a)), [0.04, 1, 1e100], 1e-12),
    (
        beta_density,
        {"given": "pdf", "support": (0, 1)},
        {"a": 0.7, "b": 3},
        lambda x, a, b: mp.betainc(a, b, x, 1, regularized=True),
        [1e-9, 0.3, 0.999],
        1e-9,
    ),
]


@pytest.mark.parametrize(("function", "options", "member", "survival", "times", "error"), CASES)
def test_tails_density_and_quantiles(function, options, member, survival, times, error):
    derived = formulas(laws.family(function, **options))
    assert ("tobytes" in derived.reason) if function is laws.power_lindley_in_a_buffer else not derived.reason
    with mp.workdps(500):
        exact = {name: mp.mpf(value) for name, value in member.items()}
        for time in times:
            x, step = mp.mpf(time), mp.mpf(time) * 1e-25
            above = survival(x, **exact)
            density = (survival(x - step, **exact) - survival(x + step, **exact)) / (2 * step)
            for form, wanted in {
                derived.logsf: above,
                derived.logcdf: 1 - above,
                derived.logpdf: density,
            }.items():
                assert form(time, member) == pytest.approx(float(mp.log(wanted)), rel=error, abs=1e-300), time
        assert derived.logsf(times[1], member).shape == ()
        for p in 1e-6, 0.3, 0.999:
            found = mp.mpf(float(derived.quantile(p, member)))
            assert float(1 - survival(found, **exact)) == pytest.approx(p, rel=1e3 * error)


def akash(x, t):
    return t**3 / (t**2 + 2) * (1 + x * x) * np.exp(-t * x)


def two_modes(x, t):
    return (stats.norm.pdf(np.log(x), 0, 0.3) + stats.norm.pdf(np.log(x), t, 0.5)) / (2 * x)


@pytest.mark.parametrize(
    ("density", "survival"),
    [
        (akash, lambda x, t: (1 + t * x * (t * x + 2) / (t * t + 2)) * np.exp(-t * x)),
        (two_modes, lambda x, t: (special.ndtr(-np.log(x) / 0.3) + special.ndtr((t - np.log(x)) / 0.5)) / 2),
    ],
)
def test_a_density_is_integrated_from_every_time(density, survival):
    x, derived = np.geomspace(0.01, 50, 400), formulas(laws.family(density, given="pdf"))
    assert np.exp(derived.logsf(x, {"t": 2.2})) == pytest.approx(survival(x, 2.2), rel=1e-8)


def test_beyond_the_support():
    derived, member = formulas(laws.family(beta_density, given="pdf", support=(0, 1))), {"a": 2, "b": 3}
    x = np.array([-1.0, 0.0, 1.0, 2.0])
    assert np.exp(derived.logsf(x, member)).tolist() == [1, 1, 0, 0]
    assert np.exp(derived.logcdf(x, member)).tolist() == [0, 0, 1, 1]
    assert derived.quantile(np.array([0.0, 1.0]), member).tolist() == [0, 1]


def test_each_sample_has_quantiles_of_its_own_member_in_a_kernel():
    derived, rng = formulas(laws.family(burr, given="cdf")), np.random.default_rng(1)
    c, k, p = np.exp(rng.normal(size=(2, 50)) * 1.5).tolist() + [rng.random(50)]  # noqa: RUF005
    kernel = traced(lambda x: derived.quantile(x[2], {"c": x[0], "k": x[1]}), 3)
    assert evaluate(kernel, np.column_stack([c, k, p])) == pytest.approx(stats.burr12.ppf(p, c, k), rel=1e-10)


def test_a_law_that_asserts_its_range_has_no_value_outside_it():
    def wearing(x, k):
        assert k > 1
        return np.frombuffer(np.exp(-(x**k)).tobytes())

    found = formulas(laws.family(wearing)).logsf(3.0, {"k": np.array([0.5, 2])})
    assert found == pytest.approx([np.nan, -9], nan_ok=True)


def test_a_law_whose_trace_is_wrong_runs_as_it_is():
    def alternating(x, a, k):
        return np.exp(-a * x) if isinstance(k, float) and len(x) > 1 else np.exp(-x)

    derived = formulas(laws.family(alternating))
    assert "differs from Python" in derived.reason
    assert derived.logsf(np.array([1.0, 2.0]), {"a": 3.0, "k": 1.0}) == pytest.approx([-3, -6])


@pytest.mark.parametrize("spread", [np.asarray, np.max, float], ids=["arrays", "wrongly", "numbers"])
def test_an_untraced_law_gets_all_members_at_once_only_if_it_takes_them(spread, monkeypatch):
    calls = []

    def survival(x, scale):
        calls.append(1)
        return np.frombuffer(np.exp(-x / spread(scale)).tobytes())

    monkeypatch.setitem(USERS, "buffered", None)
    mcgen.distribution(name="buffered")(survival)
    derived, x, scales = formulas(USERS["buffered"]()), np.array([[0.5], [3.0]]), np.linspace(1, 2, 50)
    calls.clear()
    np.testing.assert_allclose(derived.logsf(x, {"scale": scales}), -x / scales)
    assert derived.reason and (len(calls) == 1) == (spread is np.asarray)

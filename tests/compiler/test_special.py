import warnings

import mpmath
import numpy as np
import pytest
from scipy import special

from mcgen.base.sample import evaluate
from mcgen.compiler.tracing.evaluator import traced

pytestmark = pytest.mark.usefixtures("each_cpu")

_rng = np.random.default_rng(0)
_EDGES = [
    0,
    5e-324,
    1e-310,
    1e-300,
    0.5,
    1 - 2.0**-53,
    1,
    1 + 2.0**-52,
    2,
    709.7,
    710.3,
    720,
    746,
    1e22,
    1e100,
    1.7e308,
]
_SIZES = np.r_[
    _EDGES,
    np.inf,
    np.nan,
    np.arange(1, 40) * np.pi / 2,
    10 ** _rng.uniform(-20, 8, 3000),
    _rng.uniform(0, 4, 3000),
]
ARGUMENTS = np.r_[_SIZES, -_SIZES]
NAMES = "exp expm1 log log2 log1p sin cos tan arcsin arccos arctan sinh cosh tanh arcsinh arccosh arctanh"


def in_kernel(function, *arguments):
    return evaluate(traced(lambda x: function(*x), len(arguments)), np.column_stack(arguments))


def assert_close(found, expected, rtol):
    with warnings.catch_warnings(action="ignore"):
        assert np.isclose(found, expected, rtol=rtol, atol=2e-323, equal_nan=True).all()
    assert (np.signbit(found) == np.signbit(expected))[~np.isnan(expected)].all()


@pytest.mark.parametrize(
    "function", [getattr(np, name) for name in NAMES.split()] + [special.logit, special.erf]
)
def test_a_function_is_good_to_a_few_last_places_everywhere(function):
    with np.errstate(all="ignore"):
        assert_close(in_kernel(function, ARGUMENTS), function(ARGUMENTS), 2e-15)


def test_powers_keep_their_digits_in_any_unit_and_their_special_cases():
    few = np.r_[_EDGES, 3, np.inf, np.nan]
    x, y = (grid.ravel() for grid in np.meshgrid(np.r_[few, -few], np.r_[few, -few]))
    turns = np.r_[1.5, np.nextafter(1.5, [0, 2]), 5e-324 * np.array([3, 11, 23, 24])]  # Of the exponent.
    x, y = np.r_[x, turns], np.r_[y, np.full(turns.size, 0.7)]
    x, y = np.r_[x, 10 ** _rng.uniform(-70, 70, 3000)], np.r_[y, _rng.uniform(-4, 4, 3000)]
    with np.errstate(all="ignore"):
        assert_close(in_kernel(np.power, x, y), x**y, 1e-15)


def test_the_normal_tails_lose_no_more_than_the_rounding_of_their_argument():
    z = np.r_[0, _rng.uniform(-37, 37, 100), _rng.normal(size=100)]
    with mpmath.workdps(30):
        exact = [mpmath.ncdf(each) for each in z]
        logs = np.array(
            [mpmath.log1p(-mpmath.ncdf(-t)) if t > 0 else mpmath.log(mpmath.ncdf(t)) for t in z], float
        )
    assert_close(in_kernel(special.ndtr, z), np.array(exact, float), 4e-15 + 2e-16 * z * z)
    assert_close(in_kernel(special.log_ndtr, z), logs, 4e-15 + 2e-16 * z * z)
    ends = np.array([-np.inf, -1e200, -1e5, 50, np.inf, np.nan])
    for function in special.ndtr, special.log_ndtr, special.erfc:
        np.testing.assert_allclose(in_kernel(function, ends), function(ends), rtol=1e-15)

import math

import mpmath
import numpy as np
import pytest

from mcgen.compiler import maths
from mcgen.compiler.jit import kernel
from mcgen.compiler.packs import load, store
from mcgen.kernels import edf

pytestmark = pytest.mark.usefixtures("each_cpu")

RNG = np.random.default_rng(1)
WIDE = np.concatenate([10.0 ** RNG.uniform(-307, 308, 400), 1 + RNG.uniform(-0.5, 1, 400) ** 9])
EXPONENTS = np.concatenate([RNG.uniform(-700, 700, 400), RNG.uniform(-1, 1, 400)])
NEGATIVE = -(10.0 ** RNG.uniform(-300, 2.8, 800))


def apply(function, x, part=None):
    @kernel
    def over(rows, out):
        for t in range(len(rows)):
            store(function(load(rows, t)) if part is None else function(load(rows, t))[part], out, t)

    rows = np.resize(np.array(x, float), (-(-len(x) // 16), 16))
    out = np.empty_like(rows)
    over(rows, out)
    return out.ravel()[: len(x)]


@pytest.mark.parametrize(
    ("function", "part", "exact", "x", "tolerance"),
    [
        (maths.log, None, mpmath.log, WIDE, 2e-15),
        (maths.short_log, None, mpmath.log, WIDE, 1e-10),
        (maths.log1p, None, mpmath.log1p, np.expm1(NEGATIVE / 30), 2e-15),
        # log 2 is off by 3.4e-17 of itself; without fused multiply-add, its multiple by 1.1e-16 more.
        (maths.exp, None, mpmath.exp, EXPONENTS, 2e-15 + 1.5e-16 * np.abs(EXPONENTS)),
        (maths.short_exp, None, mpmath.exp, EXPONENTS, 1e-10),
        (maths.decay, 1, lambda x: -mpmath.expm1(x), NEGATIVE, 4e-15),
        (maths.short_decay, 0, mpmath.exp, NEGATIVE, 1e-10),
        (maths.short_decay, 1, lambda x: -mpmath.expm1(x), NEGATIVE, 1e-10),
        (
            edf.scaled_normal_tail,
            None,
            lambda z: mpmath.ncdf(-z) * mpmath.exp(z * z / 2),
            np.abs(EXPONENTS),
            1e-12,
        ),
    ],
)
def test_against_mpmath(function, part, exact, x, tolerance):
    with mpmath.workdps(40):
        expected = np.array([float(exact(mpmath.mpf(value))) for value in x])
    assert np.all(np.abs(apply(function, x, part) - expected) <= tolerance * np.abs(expected))


def test_special_values():
    inf, nan = math.inf, math.nan
    np.testing.assert_allclose(
        apply(maths.log, [0, -1, inf, nan, 5e-324, 1]), [-inf, nan, inf, nan, math.log(5e-324), 0]
    )
    np.testing.assert_array_equal(apply(maths.exp, [-inf, -800, 0, 800, inf, nan]), [0, 0, 1, inf, inf, nan])

"""Simplified expressions and their derivatives, against mpmath's arithmetic on the unsimplified ones."""

import random

import mpmath as mp
import numpy as np
import pytest
from scipy import special

from mcgen.base.arrays import to_tiles
from mcgen.compiler.algebra import apply, variable
from mcgen.compiler.derivatives import derivative
from mcgen.compiler.elements import expression_of
from mcgen.compiler.evaluation import evaluate
from mcgen.compiler.tracing.evaluator import TileFunction


def positive(u):
    return 0.25 + u * u


def share(u):
    return 1 / (2 + u * u)


def same(function):
    return function, function


# Each operation on any real operands, in NumPy and in mpmath.
OPERATIONS = [
    *map(same, [lambda a, b: a + b, lambda a, b: a - b, lambda a, b: a * b, lambda a, b: a / positive(b)]),
    *map(
        same, [lambda a, b: 1 - a, lambda a, b: -2 * a**3, lambda a, b: positive(a) ** b, lambda a, b: abs(a)]
    ),
    *map(same, [lambda a, b: positive(a) ** -1.5, lambda a, b: 1 - 1 / (1 + positive(a))]),
    *(
        (lambda a, b, f=f, to=to: f(to(a)), lambda a, b, g=g, to=to: g(to(a)))
        for to, pairs in {
            lambda u: u: [
                (np.sin, mp.sin),
                (np.cos, mp.cos),
                (np.arctan, mp.atan),
                (np.tanh, mp.tanh),
                (np.arcsinh, mp.asinh),
                (special.ndtr, mp.ncdf),
                (special.erf, mp.erf),
                (special.erfc, mp.erfc),
                (special.expit, mp.sigmoid),
                (special.log_ndtr, lambda u: mp.log(mp.ncdf(u))),
                (lambda u: 1 - special.ndtr(u), lambda u: mp.ncdf(-u)),
                (lambda u: 1 + special.erf(u), lambda u: 1 + mp.erf(u)),
            ],
            positive: [
                (np.log, mp.log),
                (np.log1p, mp.log1p),
                (np.log10, mp.log10),
                (lambda u: np.log(1 - np.exp(-(u**0.7))), lambda u: mp.log(-mp.expm1(-(u**0.7)))),
                (np.sqrt, mp.sqrt),
                (special.gammaln, mp.loggamma),
                (lambda u: np.arccosh(1 + u), lambda u: mp.acosh(1 + u)),
                (lambda u: np.log(1 - np.exp(-u)), lambda u: mp.log(-mp.expm1(-u))),
            ],
            share: [
                (np.exp, mp.exp),
                (np.expm1, mp.expm1),
                (np.tan, mp.tan),
                (np.sinh, mp.sinh),
                (np.cosh, mp.cosh),
                (np.arcsin, mp.asin),
                (np.arccos, mp.acos),
                (np.arctanh, mp.atanh),
                (special.gamma, mp.gamma),
                (special.logit, lambda p: mp.log(p / (1 - p))),
                (special.ndtri, lambda p: mp.sqrt(2) * mp.erfinv(2 * p - 1)),
            ],
        }.items()
        for f, g in pairs
    ),
    (np.maximum, max),
    (np.logaddexp, lambda a, b: mp.log(mp.exp(a) + mp.exp(b))),
    (lambda a, b: np.where(a > 0.3, b, a * b), lambda a, b: b if a > 0.3 else a * b),
    (
        lambda a, b: np.log(positive(a) * np.exp(-share(b)) + np.exp(-share(b)) / positive(b)),
        lambda a, b: mp.log(positive(a) + 1 / positive(b)) - share(b),
    ),
    (
        lambda a, b: special.gammainc(4 * share(a), 3 * share(b)),
        lambda a, b: mp.gammainc(4 * share(a), 0, 3 * share(b), regularized=True),
    ),
    (
        lambda a, b: np.log(1 - special.gammainc(4 * share(a), 3 * share(b))),
        lambda a, b: mp.log(1 - mp.gammainc(4 * share(a), 0, 3 * share(b), regularized=True)),
    ),
    (
        lambda a, b: 1 - special.betainc(4 * share(a), 1 + share(b), share(a * b)),
        lambda a, b: 1 - mp.betainc(4 * share(a), 1 + share(b), 0, share(a * b), regularized=True),
    ),
]


def random_function(rng, depth, operation=None):
    """Of (library, x, y), where library 0 is NumPy and 1 is mpmath."""
    if not depth:
        which, factor = rng.randrange(2), rng.choice([1, 1, -1, 0.5])
        return lambda _library, *variables: factor * variables[which]
    forms, parts = operation or rng.choice(OPERATIONS), [random_function(rng, depth - 1) for _ in range(2)]
    return lambda library, x, y: forms[library](*(part(library, x, y) for part in parts))


@pytest.mark.parametrize("careful", [True, False])
def test_derivatives_of_random_expressions(careful):
    rng = random.Random(1)
    for number, outermost in enumerate(2 * OPERATIONS):
        function = random_function(rng, 2 + number % 2, outermost)
        point = {"x": rng.uniform(0.2, 1.5), "y": rng.uniform(-1, 1)}
        e = expression_of(lambda x, y, f=function: f(0, x, y), [variable("x", 1), variable("y")])
        by_x, by_y = derivative(e, "x", careful), derivative(e, "y", careful)
        wanted = {
            (0, 0): e,
            (1, 0): by_x,
            (0, 1): by_y,
            (1, 1): derivative(by_x, "y", careful),
            (0, 2): derivative(by_y, "y", careful),
        }
        for orders, found in zip(wanted, evaluate(list(wanted.values()), point), strict=True):
            exact = mp.diff(lambda x, y, f=function: f(1, x, y), tuple(point.values()), orders)
            # Where differences stand in for a rule, each order costs about three digits.
            assert found == pytest.approx(
                float(exact), rel=(slack := 1e-12 * 1e3 ** sum(orders)), abs=slack
            ), number


def test_the_normal_distribution_function_has_its_slope_at_zero():
    slope = derivative(expression_of(special.ndtr, [variable("x")]), "x")
    assert evaluate([slope], {"x": 0.0})[0] == pytest.approx(float(mp.npdf(0)), rel=1e-15)


def test_only_a_careful_slope_keeps_the_digits_of_a_small_difference():
    e = variable("x") + np.exp(-variable("x"))
    careful, quick = evaluate([derivative(e, "x"), derivative(e, "x", False)], {"x": 1e-20})
    assert (careful, quick) == (1e-20, 0)


def upper_tail(k, x):
    return mp.gammainc(k, x, mp.inf, regularized=True)


OF_SHAPES = [
    (lambda k, x: apply("gammaln", k), lambda k, x: mp.loggamma(k)),
    (lambda k, x: apply("log_gammaincc", k, x), lambda k, x: mp.log(upper_tail(k, x))),
]
# At a small shape the lower tail is nearly 1, and a power of it needs the digits of its logarithm.
NEAR_ONE = (
    lambda k, x: np.log(-apply("log_gammainc", k, x)),
    lambda k, x: mp.log(-mp.log1p(-upper_tail(k, x))),
)


@pytest.mark.parametrize(
    ("formula", "plain", "shape"),
    [(*forms, shape) for forms in OF_SHAPES for shape in (1e-12, 0.00299, 0.02, 0.9, 14, 3000)]
    + [(*NEAR_ONE, shape) for shape in (1e-12, 0.00299, 0.02)],
)
def test_a_kernel_has_the_slopes_of_the_gamma_functions_in_the_shape(formula, plain, shape):
    k, x = (
        variable("k", 1),
        np.append(shape * np.exp(np.array([-3, 0, 1, 4]) / np.sqrt(1 + shape)), shape + 2),
    )
    wanted = [e := formula(k, variable("x", 1)), derivative(e, "k"), derivative(derivative(e, "k"), "k")]
    kernel = TileFunction.of(
        lambda k, x: [each + 0 * x for each in evaluate(wanted, {"k": k[0], "x": x})], [1, 5]
    )
    found = kernel(to_tiles(np.array([[shape]])), to_tiles(x[None]))[0, :, 0].reshape(3, -1)
    exact = np.array(
        [[mp.diff(plain, (shape, at), (j, 0), h=shape * 1e-9) for at in x] for j in range(3)], float
    )
    # Over the distance in which the function changes, each order of differences costs about three digits.
    slack = 1e-12 * (1 + abs(exact[0])) * (1e3 / min(shape, shape**0.5)) ** np.arange(3)[:, None]
    assert not kernel.stages and (abs(found - exact) < slack).all()

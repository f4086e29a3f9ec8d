"""Each method of the traced generator has NumPy's law, and the same values in a kernel as on plain numbers."""

import numpy as np
import pytest
from scipy import stats

from mcgen.base.arrays import LANES, from_tiles
from mcgen.compiler.tracing.errors import Untraceable
from mcgen.compiler.tracing.evaluator import TileFunction
from mcgen.designs.generator import Generator

TILES = 1000
CONTINUOUS = [
    ("random", (), stats.uniform()),
    ("uniform", (-1, 3), stats.uniform(-1, 4)),
    ("standard_exponential", (), stats.expon()),
    ("exponential", (3,), stats.expon(0, 3)),
    ("standard_normal", (), stats.norm()),
    ("normal", (1, 2), stats.norm(1, 2)),
    ("lognormal", (1, 0.5), stats.lognorm(0.5, 0, np.e)),
    ("weibull", (1.7,), stats.weibull_min(1.7)),
    ("standard_gamma", (0.4,), stats.gamma(0.4)),
    ("standard_gamma", (0.05,), stats.gamma(0.05)),
    ("gamma", (2.5, 3), stats.gamma(2.5, 0, 3)),
    ("beta", (2, 0.7), stats.beta(2, 0.7)),
    ("beta", (0.05, 2), stats.beta(0.05, 2)),
    ("chisquare", (3,), stats.chi2(3)),
    ("f", (3, 7), stats.f(3, 7)),
    ("standard_t", (4,), stats.t(4)),
    ("standard_cauchy", (), stats.cauchy()),
    ("logistic", (1, 2), stats.logistic(1, 2)),
    ("gumbel", (1, 2), stats.gumbel_r(1, 2)),
    ("laplace", (1, 2), stats.laplace(1, 2)),
    ("pareto", (3,), stats.lomax(3)),
    ("power", (3,), stats.powerlaw(3)),
    ("rayleigh", (2,), stats.rayleigh(0, 2)),
    ("triangular", (1, 2, 5), stats.triang(0.25, 1, 4)),
    ("wald", (2, 3), stats.invgauss(2 / 3, 0, 3)),
]
DISCRETE = [
    ("integers", (5,), {}, stats.randint(0, 5)),
    ("integers", (-2, 3), {"endpoint": True}, stats.randint(-2, 4)),
    ("binomial", (1, 0.3), {}, stats.binom(1, 0.3)),
    ("binomial", (12, 0.7), {}, stats.binom(12, 0.7)),
    ("binomial", (5000, 0.4), {}, stats.binom(5000, 0.4)),
    ("binomial", (30, 0.9995), {}, stats.binom(30, 0.9995)),
    ("poisson", (3.5,), {}, stats.poisson(3.5)),
    ("poisson", (2000,), {}, stats.poisson(2000)),
    ("geometric", (0.3,), {}, stats.geom(0.3)),
    ("choice", (4,), {}, stats.randint(0, 4)),
    ("choice", ([0, 1, 2],), {"p": [0.25, 0.5, 0.25]}, stats.binom(2, 0.5)),
]


def drawn(function):
    """A kernel's values, with a row for each replication. The first are held against plain numbers."""
    function(counter := Generator())
    uniforms = np.random.default_rng(1).random((TILES, counter.used, LANES))
    values = from_tiles(TileFunction.of(lambda u: function(Generator(u)), [counter.used])(uniforms))
    for lane in range(4):
        plain = function(Generator(uniforms[0, :, lane]))
        np.testing.assert_allclose(values[lane], np.ravel(plain), rtol=1e-9, atol=1e-12)
    return values


def assert_independent(values):
    """Neither the ranks of two columns nor their distances from the middle are correlated."""
    ranks = stats.rankdata(values, axis=0) / len(values) - 0.5
    for scores in ranks, abs(ranks):
        assert abs(np.corrcoef(scores.T) - np.eye(values.shape[1])).max() < 4.5 / np.sqrt(len(values))


@pytest.mark.parametrize(("name", "arguments", "law"), CONTINUOUS)
def test_continuous_laws(name, arguments, law):
    values = drawn(
        lambda rng: np.append(getattr(rng, name)(*arguments, size=3), getattr(rng, name)(*arguments))
    )
    assert stats.kstest(values.ravel(), law.cdf).pvalue > 1e-3
    assert_independent(values)


@pytest.mark.parametrize(("name", "arguments", "options", "law"), DISCRETE)
def test_discrete_laws(name, arguments, options, law):
    values = drawn(lambda rng: getattr(rng, name)(*arguments, size=(2, 2), **options))
    points = np.arange(values.min() - 1, values.max() + 1)
    below = np.sort(values.ravel()).searchsorted(points, "right") / values.size
    assert abs(below - law.cdf(points)).max() < stats.kstwobign.isf(1e-3) / np.sqrt(values.size)
    assert_independent(values)


@pytest.mark.parametrize(("name", "arguments"), [each[:2] for each in CONTINUOUS + DISCRETE[:-2] if each[1]])
@pytest.mark.parametrize("size", [None, (3, 2)])
def test_parameters_broadcast_as_in_numpy(name, arguments, size):
    arguments = [[arguments[0]] * 2, *arguments[1:]]
    ours, numpys = (
        getattr(rng, name)(*arguments, size=size) for rng in (Generator(), np.random.default_rng(0))
    )
    assert (ours.shape, ours.dtype) == (numpys.shape, numpys.dtype)
    assert len(np.unique(ours)) > 1 or ours.dtype != float


def test_parameters_may_be_random():
    """A gamma mixture of Poissons is negative binomial, and thinning a binomial gives another."""

    def mixed(rng):
        shape = rng.uniform(1, 3)
        return [
            rng.poisson(rng.gamma(3, 1)),
            rng.binomial(rng.binomial(10, 0.5), 0.4),
            rng.gamma(shape) - shape,
        ]

    values = drawn(mixed)
    assert (abs(values.mean(0) - [3, 2, 0]) < 4 * stats.sem(values)).all()
    assert (abs(values.var(0) - [6, 1.6, 2]) < 4 * stats.sem((values - values.mean(0)) ** 2)).all()


def test_counts_at_the_ends_of_their_range():
    values = drawn(lambda rng: [*rng.binomial([0, 7, 7, 0], [0.5, 0, 1, 1]), rng.poisson(0)])
    assert (values == [0, 0, 7, 0, 0]).all()


def test_a_count_does_not_depend_on_those_drawn_beside_it():
    values = drawn(lambda rng: rng.binomial([3, 300], [0.997, 0.3]))
    assert values[:, 0].max() == 3


def test_correlated_normals():
    mean, cov = np.array([1.0, 2, 3]), np.array([[1, 0.5, 0], [0.5, 2, -1], [0, -1, 3]])
    values = drawn(lambda rng: rng.multivariate_normal(mean, cov, size=2)).reshape(-1, 3)
    scores = np.linalg.solve(np.linalg.cholesky(cov), (values - mean).T).T
    assert stats.kstest(scores.ravel(), "norm").pvalue > 1e-3
    assert_independent(scores.reshape(-1, 6))


def test_every_permutation_is_as_likely():
    _, counts = np.unique(drawn(lambda rng: rng.permutation([2.5, 1, 7, 4])), axis=0, return_counts=True)
    assert len(counts) == 24
    assert stats.chisquare(counts).pvalue > 1e-3


def test_weighted_choice_without_replacement():
    p = np.array([0.5, 0.3, 0.2])
    pairs, counts = np.unique(drawn(lambda rng: rng.choice(3, 2, False, p)), axis=0, return_counts=True)
    first, second = p[pairs.astype(int).T]
    assert stats.chisquare(counts, counts.sum() * first * second / (1 - first)).pvalue > 1e-3


def test_it_refuses_what_numpy_does():
    with pytest.raises(ValueError, match="scale < 0"):
        Generator().normal(0, -1)
    with pytest.raises(ValueError, match="larger sample"):
        Generator().choice(3, 4, replace=False)


def test_it_never_hands_out_a_number_twice():
    rng = Generator(np.array([0.1, 0.2, 0.3]))
    rng.random(2)[:] = 0
    assert (rng.random(), rng.used) == (0.3, 3)
    with pytest.raises(Untraceable, match="more than 3"):
        rng.random()

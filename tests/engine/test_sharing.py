import numpy as np
import pytest
from scipy import stats

from benchmarks.both_precisions import _draw_tails, both_precisions, largest_move
from mcgen.base.arrays import from_tiles
from mcgen.compiler.sorting import sort_first
from mcgen.compiler.tracing.evaluator import traced
from mcgen.designs.design import COMPLETE, Group
from mcgen.engine.sharing import InDouble, InSingle, TileByTile, in_single
from mcgen.engine.streams import Draw
from mcgen.kernels import single_precision
from mcgen.laws.law import law
from mcgen.laws.sampling import seeded
from mcgen.procedures.catalogue import find_procedure
from mcgen.procedures.parsing import parse
from tests.support import assert_within


def evaluator(name, **given):
    statistic = find_procedure(name)
    return statistic.evaluator(parse(statistic, given))


def samples_seen(spec, ordered, sizes, count=8000):
    seen = [[] for _ in sizes]
    spies = [lambda samples, out, rows=rows: rows.append(from_tiles(samples.time)) for rows in seen]
    source = InDouble(Draw((Group(sizes[-1], COMPLETE, law(spec)),), ordered), sizes, spies)
    source.fill(seeded(1, "test", 0, source.longest.generators), np.empty((len(sizes), count // 16, 16)))
    return [np.concatenate(rows) for rows in seen]


def test_networks_sort_every_length():
    for n in [*range(1, 70), 200]:
        for done in {0, n // 2, n - 1}:
            tiles = np.random.default_rng(n).normal(size=(4, n + 2, 16))
            tiles[:, :done].sort(axis=1)
            expected = np.concatenate([np.sort(tiles[:, :n], axis=1), tiles[:, n:]], axis=1)
            sort_first(tiles, done, n)
            np.testing.assert_array_equal(tiles, expected)


@pytest.mark.parametrize("ordered", [False, True])
@pytest.mark.parametrize(
    ("spec", "cdf"),
    [
        ("exponential scale=2", stats.expon(scale=2).cdf),
        ("ged shape=2", stats.exponweib(2, 1).cdf),
        ("weibull shape=3", stats.weibull_min(3).cdf),
        ("normal", stats.norm.cdf),
    ],
)
def test_each_shorter_sample_follows_its_law_and_is_the_one_drawn_alone(spec, cdf, ordered):
    sizes = [3, 4, 20, 64]
    for n, x in zip(sizes, samples_seen(spec, ordered, sizes), strict=True):
        np.testing.assert_array_equal(x, samples_seen(spec, ordered, [n])[0])
        assert (np.diff(x) > 0).all() == ordered
        u = np.sort(cdf(x))
        for i in 0, n // 2, n - 1:
            assert stats.kstest(u[:, i], stats.beta(i + 1, n - i).cdf).pvalue > 1e-4


@pytest.mark.parametrize(
    ("spec", "n", "censored"), [("ged shape=0.5", 5, 0), ("ged shape=10", 5, 0), ("weibull shape=10", 12, 7)]
)
def test_single_precision_moves_no_probability_by_a_tenth_of_its_error(spec, n, censored):
    names = "t1", "t2", "ppcc", "blue_p", "blue_r1", "blue_r2", "blue_r3"
    forms = [evaluator(name, n=n, distribution=spec, censored=censored) for name in names]
    for pair in zip(
        *both_precisions(Draw((Group(n, COMPLETE, law(spec)),), True), forms, 200_000), strict=True
    ):
        assert largest_move(*pair) < 0.1
        assert np.unique(pair[0]).size == pair[0].size  # Rounding makes no point masses.


def test_single_precision_is_harmless_for_hnbuet_and_the_check_can_fail():
    (fast,), (exact,) = both_precisions(
        Draw((Group(9, COMPLETE, law("exponential")),), False), [evaluator("hnbuet", n=9)], 200_000
    )
    assert largest_move(fast, exact) < 0.1 < largest_move(fast.astype(np.float16).astype(float), exact)


def test_single_precision_is_kept_from_what_was_not_checked():
    t1, hnbuet = evaluator("t1", n=10, shape=2), evaluator("hnbuet", n=10)
    assert in_single(Draw((Group(10, COMPLETE, law("normal")),), True), t1)
    for spec in "ged shape=0.1", "cauchy", "normal mean=1e6", "weibull shape=2 scale=1e-40":
        assert not in_single(Draw((Group(10, COMPLETE, law(spec)),), True), t1)
    for given in {"shape": 1000}, {"shape": 2, "censored": 6}, {"shape": 2, "nuisance": "estimated"}:
        assert not in_single(
            Draw((Group(10, COMPLETE, law("ged shape=2")),), True), evaluator("t1", n=10, **given)
        )
    assert not in_single(Draw((Group(10, COMPLETE, law("weibull shape=2")),), False), hnbuet)
    assert not in_single(
        Draw((Group(10, COMPLETE, law("normal")),), True), evaluator("blue_r3", n=10, shape=2)
    )


def test_far_tails_in_single_precision_are_finer_than_32_bits_and_as_likely_as_they_should_be():
    state, tails, far = seeded(1, "tails"), np.empty((100, 100, 32), np.float32), []
    for _ in range(100):
        _draw_tails(state, tails)
        far.extend(tails[abs(tails) < single_precision.COARSE])
    expected = 100 * tails.size * 2 * single_precision.COARSE * single_precision.PER_TAIL
    assert_within(len(far), expected, np.sqrt(expected))
    assert stats.kstest(np.array(far) / single_precision.COARSE, stats.uniform(-1, 2).cdf).pvalue > 1e-4
    assert np.mean(np.array(far) % 1 > 0) > 0.9


def test_forms_have_the_same_bits_together_and_alone():
    def values(sizes):
        forms = [evaluator("t2", n=n, shape=2) for n in sizes]
        source, out = (
            InSingle(Draw((Group(sizes[-1], COMPLETE, law("ged shape=2")),), True), sizes, forms),
            np.empty((len(sizes), 2**11, 16)),
        )
        source.fill(seeded(1, "test", 0, source.longest.generators), out)
        return out

    sizes = [5, 6, 7, 30, 31, 64]
    np.testing.assert_array_equal(values(sizes), [values([n])[0] for n in sizes])


@pytest.mark.parametrize("ordered", [False, True])
@pytest.mark.parametrize("sizes", [[1], [3, 3, 20, 64]])
def test_kernels_that_run_on_each_tile_as_it_is_drawn_give_the_same_bits(ordered, sizes):
    kernels = [
        traced(lambda x, k=k: np.log(x + k) @ np.arange(1, len(x) + 1), n) for k, n in enumerate(sizes)
    ]
    draw, found = Draw((Group(sizes[-1], COMPLETE, law("exponential scale=3")),), ordered), []
    assert TileByTile.suits(draw, kernels) and not TileByTile.suits(draw, [traced(np.median, 3)])
    for source in InDouble, TileByTile:
        found.append(np.empty((len(sizes), 99, 16)))
        source(draw, sizes, kernels).fill(seeded(1, "test", 0, draw.generators), found[-1])
    np.testing.assert_array_equal(*found)

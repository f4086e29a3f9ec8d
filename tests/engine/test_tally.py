import numpy as np
import pytest

from mcgen.engine.bins import Counter
from mcgen.engine.tally import Pilot

SOURCES = {
    "normal": lambda rng, size: rng.normal(size=size),
    "heavy tails": lambda rng, size: rng.standard_cauchy(size) ** 3,
    "piled at a bound": lambda rng, size: rng.random(size) ** 8,
    "point mass and a tail": lambda rng, size: np.maximum(rng.normal(size=size), 0) ** 2,
    "discrete": lambda rng, size: rng.poisson(3, size) * 0.1,
    "lattice": lambda rng, size: np.round(rng.normal(size=size), 2),
    "two humps far apart": lambda rng, size: rng.random(size) + 100 * (rng.random(size) < 0.1),
    "narrow, far from 0": lambda rng, size: 1 - 1e-13 * rng.exponential(size=size),
    "a mass far away": lambda rng, size: np.where(rng.random(size) < 0.3, 1e20, rng.normal(size=size)),
    "constant": lambda rng, size: np.full(size, 7.0),
}


def summary_of(collector, values):
    collector.add(values)
    return collector.summary()


def tally_of(blocks):
    tally = summary_of(Pilot(), blocks[0])
    for number, block in enumerate(blocks[1:], 2):
        tally = tally.merged(summary_of(Counter(tally.bins), block))
        tally = tally.widened() if number == 16 else tally
    return tally


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("factor", [1e-300, -1e280])
def test_counting_by_cells_equals_a_search(source, factor):
    blocks = SOURCES[source](np.random.default_rng(4), (3, 2**16)) * factor
    blocks[2, :3] = np.nan, np.inf, -np.inf
    bins = tally_of([blocks[0], np.tile(blocks[1], 3)]).widened().bins
    found, values = summary_of(Counter(bins), blocks[2]), blocks[2, 3:]
    inside = (bins.edges[0] <= values) & (values <= bins.edges[-1])
    slots = sum(bins.edges.searchsorted(values[inside], side) for side in ("left", "right"))
    # A value within a 65,536th of a cell below an edge may be counted above it: one such is expected in ten tests.
    moved = np.cumsum(found.counts - np.bincount(slots, minlength=found.counts.size))
    assert np.abs(moved).sum() <= (0 if bins.tied else 4) and moved[-1] == 0
    np.testing.assert_array_equal(found.outside, values[~inside])


@pytest.mark.parametrize("source", SOURCES)
def test_curve_matches_the_sorted_values_well_within_the_standard_error(source):
    blocks = SOURCES[source](np.random.default_rng(1), (100, 2**16))
    tally, ordered = tally_of(blocks), np.sort(blocks.ravel())
    curve, total = tally.curve(), ordered.size
    assert tally.bins.edges.size + tally.loose.size < 20_000
    tails = np.geomspace(2 / total, 0.5, 300)
    p = np.concatenate([tails, 1 - tails])
    x, slack = curve.at(p), 0.35 * np.sqrt(total * p * (1 - p)) + 1
    assert (ordered.searchsorted(x, "left") <= p * total + slack).all()
    assert (ordered.searchsorted(x, "right") >= p * total - slack).all()
    assert (curve.x[0], curve.x[-1], curve.failures) == (ordered[0], ordered[-1], 0)


def test_masses_too_light_for_the_first_block_cost_less_than_a_standard_error():
    blocks = np.round(np.random.default_rng(1).normal(size=(100, 2**16)), 3)
    ordered, p = np.sort(blocks.ravel()), np.geomspace(1e-6, 0.5, 600)
    x, slack = tally_of(blocks).curve().at(p), np.sqrt(p * (1 - p) / ordered.size)
    assert (ordered.searchsorted(x, "left") / ordered.size <= p + slack).all()
    assert (ordered.searchsorted(x, "right") / ordered.size >= p - slack).all()


def test_point_masses_are_counted_exactly():
    blocks = np.random.default_rng(2).poisson(3, (5, 2**16)).astype(float)
    curve = tally_of(blocks).curve()
    for value in range(10):
        assert (curve.below(value), curve.above(value)) == ((blocks < value).sum(), (blocks > value).sum())


def test_a_first_block_without_values_does_no_harm():
    rest = np.random.default_rng(3).normal(5, 1, (3, 2**16))
    curve = tally_of([np.tile([np.nan, np.inf], 50), *rest]).curve()
    assert (curve.failures, curve.count) == (100, rest.size)
    assert abs((rest < curve.at(0.3)).mean() - 0.3) < 0.35 * np.sqrt(0.21 / rest.size)

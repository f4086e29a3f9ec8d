import numpy as np
from scipy import stats

from mcgen.kernels.generator import fill_uniform
from mcgen.laws.sampling import seeded


def uniforms(seed, stream, block, count=20_000):
    tiles = np.empty((1, count, 16))
    fill_uniform(seeded(seed, stream, block), tiles)
    return tiles[0]


def test_every_lane_is_numpys_sfc64_bit_for_bit():
    state, tiles = seeded(5, "stream"), np.empty((10, 100, 16))
    start = state.copy()
    fill_uniform(state, tiles)
    for lane in range(16):
        reference = np.random.SFC64()
        reference.state = reference.state | {"state": {"state": start[:, lane].copy()}}
        expected = ((reference.random_raw(1000) >> np.uint64(12)) + 0.5) / 2**52
        np.testing.assert_array_equal(tiles[..., lane].ravel(), expected)
        np.testing.assert_array_equal(state[:, lane], reference.state["state"]["state"])


def test_lanes_blocks_cells_and_seeds_are_independent():
    keys = [(1, "n=10", 0), (1, "n=10", 1), (1, "n=11", 0), (2, "n=10", 0), (1, "n=1", 0), (11, "n=10", 0)]
    columns = np.hstack([uniforms(*key) for key in keys])
    for series in columns, np.abs(columns - 0.5), np.hstack([columns[1:, :48], columns[:-1, :48]]):
        z = np.corrcoef(series.T)[np.triu_indices(series.shape[1], 1)] * np.sqrt(len(series))
        assert np.abs(z).max() < stats.norm.isf(1e-4 / z.size)
        assert stats.kstest(z, "norm").pvalue > 1e-4


def test_first_draws_of_neighbouring_blocks_are_jointly_uniform():
    first = np.array([uniforms(0, "stream", block, 1)[0] for block in range(4000)])
    counts = np.histogram2d(first[::2].ravel(), first[1::2].ravel(), 16, [[0, 1], [0, 1]])[0]
    assert stats.chisquare(counts.ravel()).pvalue > 1e-4

"""A step that is repeated inside one kernel, against a loop over each sample."""

import numpy as np
import pytest
from scipy import special

from mcgen.compiler.batches import Route


def total(state, x, y):
    return [x.sum(0) * y[0]]


def total_by_scipy(state, x, y):
    return [special.gammaln(x + 2).sum(0) * y[0]]


def add_until_nine(state, found):
    grown = np.where(state[0] == 0, state[1] + found[0], state[1])
    return [np.where(grown > 9, 1.0, state[0]), grown]


@pytest.mark.parametrize("compiled", [True, False])
@pytest.mark.parametrize("measure", [total, total_by_scipy])
@pytest.mark.parametrize("count", [1, 17, 100])
def test_each_sample_takes_its_own_number_of_turns(compiled, measure, count):
    rng, route, most = np.random.default_rng(count), Route(compiled), 12
    x, y = rng.random((3, count)), rng.random((1, count))
    states = np.array([np.arange(count) % 5 == 3, np.zeros(count)])
    expected = states.copy()
    for k in range(count):
        for _ in range(most):
            expected[:, k] = add_until_nine(expected[:, k], measure(None, x[:, k], y[:, k]))
    route.repeat(measure, add_until_nine, states, [route.tiles(x), route.tiles(y)], most)
    np.testing.assert_allclose(states, expected, rtol=1e-13)

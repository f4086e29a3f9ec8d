"""A step that is repeated inside one kernel, against a loop over each sample."""

import math

import numpy as np
import pytest
from scipy import special

import mcgen
from mcgen.compiler import batches
from mcgen.compiler.batches import Route
from tests.fitting import own_laws  # noqa: F401 (it defines them)
from tests.support import assert_same_tables, config


def total(state, x, y):
    return [x.sum(0) * y[0]]


def total_by_scipy(state, x, y):
    return [special.gammaln(x + 2).sum(0) * y[0]]


def add_until_nine(state, found):
    grown = np.where(state[0] == 0, state[1] + found[0], state[1])
    return [np.where(grown > 9, 1.0, state[0]), grown]


@pytest.mark.parametrize(("compiled", "from_python"), [(True, 0), (True, math.inf), (False, 0)])
@pytest.mark.parametrize("measure", [total, total_by_scipy])
@pytest.mark.parametrize("count", [1, 17, 100])
def test_each_sample_takes_its_own_number_of_turns(compiled, from_python, measure, count, monkeypatch):
    monkeypatch.setattr(batches, "_CALLS_FROM_PYTHON", from_python)
    rng, route, most = np.random.default_rng(count), Route(compiled), 12
    x, y = rng.random((3, count)), rng.random((1, count))
    states = np.array([np.arange(count) % 5 == 3, np.zeros(count)])
    expected = states.copy()
    for k in range(count):
        for _ in range(most):
            expected[:, k] = add_until_nine(expected[:, k], measure(None, x[:, k], y[:, k]))
    route.repeat(
        measure, add_until_nine, tiles := route.tiles(states), [route.tiles(x), route.tiles(y)], most
    )
    np.testing.assert_allclose(batches.by_sample(tiles)[:, :count], expected, rtol=1e-13)


@pytest.mark.filterwarnings(
    "ignore::mcgen.McgenWarning"
)  # Many of these fits run away, as they are meant to.
def test_a_climb_inside_the_kernel_gives_the_same_bits(monkeypatch):
    grid = {"distribution": "weibull_with_shocks a=4 b=1 c=0.5", "n": 15, "of": "a", "censored": 2}
    found = []
    for calls in 0, math.inf:
        monkeypatch.setattr(batches, "_CALLS_FROM_PYTHON", calls)
        found.append(
            mcgen.run(config(300, t={"kind": "estimator", "statistic": "mle", "grid": grid}), jobs=1)
        )
    assert_same_tables(*found)

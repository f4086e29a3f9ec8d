"""Each kernel, on the same samples as a slow and obvious version."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

import mcgen
from mcgen.procedures.catalogue import find_procedure
from mcgen.procedures.parsing import parse
from tests.support import numpy_ged, values_of


def samples(shape=2, n=12, count=19):
    return np.sort(numpy_ged(np.random.default_rng(3), shape, (count, n)), axis=1)


def cosine(x, m):
    return x @ m / np.linalg.norm(x) / np.linalg.norm(m)


@pytest.mark.parametrize("censored", [0, 4])
@pytest.mark.parametrize("shape", [0.5, 3])
def test_correlations_and_pivots(shape, censored):
    rows, k, order = samples(shape), 12 - censored, mcgen.order_moments("ged", 12, shape=shape)
    m, inverse = order.mean[:k], np.linalg.inv(order.cov[:k, :k])
    design = np.column_stack([np.ones(k), m])
    w, v = np.linalg.inv(design.T @ inverse @ design), 1 / (m @ inverse @ m)

    def slow(x):
        location, scale = w @ design.T @ inverse @ x
        return {
            "t1": cosine(x, m),
            "t2": cosine(x[1:] - x[0], m[1:] - m[0]),
            "blue_p": v * m @ inverse @ x / np.sqrt(v),
            "blue_r1": location / np.sqrt(w[0, 0]),
            "blue_r2": (scale - 1) / np.sqrt(w[1, 1]),
            "blue_r3": location / scale / np.sqrt(w[0, 0]),
        }

    expected = [slow(x[:k]) for x in rows]
    for name in expected[0]:
        np.testing.assert_allclose(
            values_of(name, rows, shape=shape, censored=censored), [e[name] for e in expected], rtol=1e-9
        )


def triple_mean(x, triples):
    return np.mean(
        [a * b * c - (a + 1) * b * b / 2 + a * b + (a + 1) * np.exp(-b) - 1 for a, b, c in triples(x)]
    )


def test_hnbuet_is_its_triple_sum():
    rows, every, distinct = (
        samples(1, 7),
        lambda x: itertools.product(x, repeat=3),
        lambda x: itertools.permutations(x, 3),
    )
    np.testing.assert_allclose(values_of("hnbuet", rows), [triple_mean(x, every) for x in rows], atol=1e-12)
    np.testing.assert_allclose(
        values_of("hnbuet_u", rows), [triple_mean(x, distinct) for x in rows], atol=1e-12
    )
    np.testing.assert_allclose(
        values_of("hnbuet_scaled", rows), [triple_mean(x / x.mean(), every) for x in rows], atol=1e-12
    )


def log_base(y):
    return np.where(y < 1, np.log(-np.expm1(-y)), np.log1p(-np.exp(-np.maximum(y, 1))))


def slow_rate(x, shape=None):
    def score(log_rate):
        y = np.exp(log_rate) * x / x.mean()
        return x.size + ((shape or -x.size / log_base(y).sum()) - 1) * (y / np.expm1(y)).sum() - y.sum()

    return np.exp(optimize.brentq(score, -20, np.log(600 * x.mean() / x.max()), xtol=1e-14)) / x.mean()


@pytest.mark.parametrize("n", [4, 25])
@pytest.mark.parametrize("shape", [0.05, 1, 7, 1000])
def test_ged_mles(shape, n):
    rows = samples(shape, n)
    rates = np.array([slow_rate(x) for x in rows])
    np.testing.assert_allclose(values_of("ca_rate", rows), rates, rtol=1e-9)
    np.testing.assert_allclose(
        values_of("ca_shape", rows), -n / log_base(rows * rates[:, None]).sum(axis=1), rtol=1e-9
    )
    np.testing.assert_allclose(
        values_of("ca_rate", rows, shape=shape), [slow_rate(x, shape) for x in rows], rtol=1e-9
    )
    np.testing.assert_allclose(
        values_of("ca_shape", rows, rate=1.5), -n / log_base(1.5 * rows).sum(axis=1), rtol=1e-12
    )


def slow_censored_shape(x, censored):
    def loss(logs):
        model = stats.exponweib(np.exp(logs[0]), 1, scale=np.exp(logs[1]))
        return -model.logpdf(x).sum() - censored * model.logsf(x[-1])

    return np.exp(
        optimize.minimize(loss, [0, 0], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-13}).x[0]
    )


@pytest.mark.parametrize("censored", [0, 5])
@pytest.mark.parametrize("shape", [0.3, 20])
def test_t1_takes_its_weights_at_each_samples_own_estimate(shape, censored):
    rows, k = samples(shape, 15, 4), 15 - censored
    shapes = [slow_censored_shape(x[:k], censored) for x in rows]
    expected = [
        cosine(x[:k], mcgen.order_moments("ged", 15, shape=a).mean[:k])
        for x, a in zip(rows, shapes, strict=True)
    ]
    np.testing.assert_allclose(
        values_of("t1", rows, nuisance="estimated", censored=censored), expected, atol=1e-7
    )


def test_samples_without_an_mle_have_no_value_and_spare_their_neighbours():
    rows = np.array([[1.0, 2, 4], [2, 2, 2], [-1, 2, 3], [0, 1, 2], [1, 2, 4]])
    found = values_of("ca_rate", rows)
    assert np.isnan(found[1:4]).all()
    assert found[0] == found[4] == pytest.approx(slow_rate(rows[0]))


def anderson_darling(x, model):
    return -x.size - np.mean((2 * np.arange(1, x.size + 1) - 1) * (model.logcdf(x) + model.logsf(x[::-1])))


@pytest.mark.parametrize("distribution", ["normal", "exponential"])
def test_distances(distribution):
    rows = samples()
    models = [
        stats.norm(x.mean(), x.std(ddof=1)) if distribution == "normal" else stats.expon(scale=x.mean())
        for x in rows
    ]
    slow = np.array(
        [
            (stats.kstest(x, m.cdf).statistic, anderson_darling(x, m))
            for x, m in zip(rows, models, strict=True)
        ]
    )
    for name, expected in zip(("lilliefors", "anderson_darling"), slow.T, strict=True):
        np.testing.assert_allclose(values_of(name, rows, distribution=distribution), expected, rtol=1e-10)


def test_ppcc_and_gini():
    rows = samples()
    np.testing.assert_allclose(values_of("ppcc", rows), [stats.probplot(x)[1][2] for x in rows], rtol=1e-12)
    scores = stats.weibull_min(2).ppf((np.arange(1, 10) - 0.5) / 12)
    found = values_of("ppcc", rows, distribution="weibull", shape=2, positions=0.5, censored=3)
    np.testing.assert_allclose(found, [np.corrcoef(x[:9], scores)[0, 1] for x in rows], rtol=1e-12)
    gini = [np.abs(np.subtract.outer(x, x)).sum() / (2 * 12 * 11 * x.mean()) for x in rows]
    np.testing.assert_allclose(values_of("gini", rows), gini, rtol=1e-12)


def test_grouped_lfr_including_both_boundaries():
    times, rng = np.array([0.3, 0.6, 1.0, 1.5]), np.random.default_rng(5)
    rows = np.vstack([rng.weibull(shape, (6, 40)) for shape in (0.8, 1.4, 3)])
    slow = []
    for x in rows:
        counts = np.histogram(x, [0, *times, np.inf])[0]

        def loss(p, counts=counts):
            survival = np.exp(-abs(p[0]) * times - abs(p[1]) * times**2 / 2)
            return -counts @ np.log(-np.diff([1, *survival, 0]))

        full = optimize.minimize(
            loss, [0.5, 0.5], method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-13}
        )
        null = optimize.minimize_scalar(
            lambda a, loss=loss: loss([a, 0]), bounds=(0.01, 9), options={"xatol": 1e-9}
        )
        left = 1 - np.cumsum(counts[:-1]) / 40
        design = np.column_stack([times, times**2 / 2])[left > 1e-9]
        slow.append(
            [
                *np.abs(full.x),
                2 * (null.fun - full.fun),
                *np.linalg.lstsq(design, -np.log(left[left > 1e-9]))[0],
            ]
        )
    plan = {"inspections": times}
    found = [values_of(name, rows, beta=1, **plan) for name in ("lfr_alpha", "lfr_beta")]
    assert (found[0] == 0).any() and (found[1] == 0).any() and (found[0] * found[1] > 0).any()
    found.append(values_of("lfr_lrt", rows, **plan))
    found += [
        values_of(name, rows, beta=1, method="least_squares", **plan) for name in ("lfr_alpha", "lfr_beta")
    ]
    np.testing.assert_allclose(np.transpose(found), slow, atol=1e-6)


@pytest.mark.parametrize("name", ["t1", "t2", "ppcc", "blue_r3"])
def test_the_hypothesis_states_a_shape_that_equals_its_default(name):
    statistic = find_procedure(name)
    cell = parse(statistic, {"n": 9, "distribution": "lognormal", "shape": 1})
    assert "sigma=1" in statistic.hypotheses(replace(cell, words={"location": 0}), "both")[0]

"""Experiments as authors write them. Each is traced, and agrees with a plain loop on NumPy's own generator."""

import numpy as np
import pytest
from scipy import stats

import mcgen
from tests.support import assert_within


def ranked_set_mean(rng, m=4, cycles=3):
    sets = rng.weibull(1.5, size=(cycles, m, m))
    sets.sort(axis=2)
    rss = np.array([sets[c, i, i] for c in range(cycles) for i in range(m)])
    srs = rng.weibull(1.5, size=m * cycles)
    return {"rss": rss.mean(), "srs": srs.mean()}


def competing_risks(rng, n=40, tau=1.0):
    rates = np.array([0.5, 1.0, 1.5])
    latent = rng.exponential(1 / rates, size=(n, 3))
    t, cause = latent.min(axis=1), latent.argmin(axis=1)
    seen = t < tau
    exposure = np.minimum(t, tau).sum()
    return {f"rate{j}": np.sum(seen & (cause == j)) / exposure for j in range(3)}


def binomial_removals(rng, n=30, m=10, p=0.2):
    left, R = n - m, []
    for _ in range(m - 1):
        r = rng.binomial(left, p)
        R.append(r)
        left -= r
    R.append(left)
    R = np.array(R)
    at_risk = n - np.concatenate(([0], np.cumsum(R + 1)[:-1]))
    x = np.cumsum(rng.exponential(size=m) / at_risk)
    return {"mle": np.sum((R + 1) * x) / m, "duration": x[-1]}


def bootstrap_coverage(rng, n=20, B=200):
    x = rng.lognormal(0, 1, n)
    idx = rng.integers(0, n, size=(B, n))
    means = x[idx].mean(axis=1)
    lo, hi = np.percentile(means, [2.5, 97.5])
    return {"covered": lo <= np.exp(0.5) <= hi, "width": hi - lo}


def step_stress(rng, n=30, tau=0.5, theta1=2.0, theta2=0.5):
    e = rng.exponential(size=n)
    t = np.where(e < tau / theta1, e * theta1, tau + (e - tau / theta1) * theta2)
    n1 = (t < tau).sum()
    if n1 == 0 or n1 == n:
        return {"theta1": np.nan, "theta2": np.nan}
    return {"theta1": np.minimum(t, tau).sum() / n1, "theta2": (t[t >= tau] - tau).sum() / (n - n1)}


def k_out_of_n(rng, systems=25, k=3, parts=5):
    frailty = rng.gamma(2.0, 0.5, size=(systems, 1))
    lives = rng.weibull(2.0, (systems, parts)) / np.sqrt(frailty)
    system = np.sort(lives, axis=1)[:, parts - k]
    return mcgen.mle("weibull", system).shape


def degradation(rng, units=10, steps=8, threshold=6.0):
    paths = np.cumsum(rng.gamma(0.8, 1.0, size=(units, steps)), axis=1)
    crossed = paths > threshold
    first = np.where(crossed.any(axis=1), crossed.argmax(axis=1) + 1, steps)
    return {"mean_time": first.mean(), "median_wear": np.median(paths, axis=0)[-1]}


def anova(rng, k=3, n=10, shift=0.5):
    groups = [rng.normal(shift * (j == 0), 1, n) for j in range(k)]
    means = np.array([g.mean() for g in groups])
    within = np.mean([g.var(ddof=1) for g in groups])
    F = n * means.var(ddof=1) / within
    return stats.f.ppf(0.95, k - 1, k * (n - 1)) < F


def mixture_km(rng, n=50, t0=1.0):
    scales = np.array([0.5, 3.0])
    kind = rng.choice(2, size=n, p=[0.3, 0.7])
    life = rng.exponential(scales[kind])
    censor = rng.uniform(0, 4, n)
    time, event = np.minimum(life, censor), (life <= censor).astype(int)
    order = np.argsort(time)
    time, event = time[order], event[order]
    at_risk = np.arange(n, 0, -1)
    return np.prod(1 - event[time <= t0] / at_risk[time <= t0])


def least_squares(rng, n=25, rho=0.5):
    z = rng.multivariate_normal([0, 0], [[1, rho], [rho, 1]], size=n)
    X = np.column_stack([np.ones(n), z])
    y = X @ np.array([1.0, 0.5, -0.5]) + rng.gumbel(size=n)
    beta = np.linalg.solve(X.T @ X, X.T @ y)
    return {"b1": beta[1], "b2": beta[2]}


TEN = [
    ranked_set_mean,
    competing_risks,
    binomial_removals,
    bootstrap_coverage,
    step_stress,
    k_out_of_n,
    degradation,
    anova,
    mixture_km,
    least_squares,
]


@pytest.mark.parametrize("function", TEN)
def test_it_is_traced_and_agrees_with_a_loop(function):
    table = mcgen.simulate(mcgen.experiment(function), measures="mean", replications=4000, jobs=1)
    assert mcgen.explain(function).path == "traced"
    rng = np.random.default_rng(1)
    results = [function(rng) for _ in range(1000)]
    values = np.array([list(each.values()) if isinstance(each, dict) else [each] for each in results], float)
    se = np.hypot(table.se.ravel(), stats.sem(values, nan_policy="omit"))
    assert_within(table.value.ravel(), np.nanmean(values, axis=0), se)

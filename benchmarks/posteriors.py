"""Posterior means and 95% limits against a plain fine grid: those of `fit`, and those that a table would count.

The grid shares no code with mcgen. Each law's likelihood is written out, on the logarithms of its parameters.
A mean's error is in posterior mean deviations, which a ridge inflates less than standard deviations. A limit's is
the gap between its level and the grid's probability below it.

    python benchmarks/posteriors.py [SAMPLES [LAW ...]]
"""

import sys
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special, stats

import mcgen
from mcgen.base.arrays import Floats
from mcgen.base.sample import Sample
from mcgen.fitting.posterior import Posterior
from mcgen.fitting.targets import Target
from mcgen.laws.law import family_to_fit
from mcgen.laws.model import Model

# The shape and the scale of a gamma prior on every parameter.
PRIORS = {"vague": (0.001, 1000.0), "mild": (2.0, 1.0)}
LEVELS = 0.025, 0.975


@mcgen.distribution
def nadarajah_haghighi(x: Floats, alpha: float, lam: float) -> Floats:
    """Its ridge leads to a Gompertz law, as alpha grows and alpha lam stays."""
    return np.exp(1 - (1 + lam * x) ** alpha)


@mcgen.distribution(given="cumulative_hazard")
def modified_weibull(x: Floats, a: float, b: float, lam: float) -> Floats:
    """Its ridge leads to a Weibull, as lam falls. Under the vague prior, that holds most of the mass."""
    return a * x**b * np.exp(lam * x)


def _weibull(x: Floats, shape: Floats, scale: Floats) -> Floats:
    k, logs = np.exp(shape), np.log(x)
    powers = special.logsumexp(k[..., None] * logs, axis=-1)
    return x.size * (shape - k * scale) + k * logs.sum() - np.exp(powers - k * scale)


def _gamma(x: Floats, shape: Floats, scale: Floats) -> Floats:
    k = np.exp(shape)
    return k * np.log(x).sum() - x.sum() * np.exp(-scale) - x.size * (k * scale + special.gammaln(k))


def _ged(x: Floats, shape: Floats, scale: Floats) -> Floats:
    log_cdf = np.log(-np.expm1(-x * np.exp(-scale)[..., None])).sum(axis=-1)
    return x.size * (shape - scale) + np.expm1(shape) * log_cdf - x.sum() * np.exp(-scale)


def _haghighi(x: Floats, alpha: Floats, lam: Floats) -> Floats:
    logs, power = [np.log1p(np.exp(lam) * t) for t in x], np.exp(alpha)
    return x.size * (alpha + lam) + (power - 1) * sum(logs) - sum(np.exp(power * each) for each in logs)


def _modified_weibull(x: Floats, a: Floats, b: Floats, lam: Floats) -> Floats:
    b, lam = np.exp(b)[..., None], np.exp(lam)[..., None]
    exponent = b * np.log(x) + lam * x
    return x.size * a + (np.log(b + lam * x) + exponent).sum(-1) - np.exp(a + special.logsumexp(exponent, -1))


class Case(NamedTuple):
    """`loglik(x, *logarithms of the parameters)` may leave out a constant."""

    true: dict[str, float]
    n: int
    loglik: Callable[..., Floats]
    quantile: Callable[[Floats], Floats]


CASES = {
    "weibull": Case({"shape": 2, "scale": 1}, 15, _weibull, stats.weibull_min(2).ppf),
    "gamma": Case({"shape": 2, "scale": 1}, 20, _gamma, stats.gamma(2).ppf),
    "ged": Case({"shape": 2, "scale": 1}, 10, _ged, lambda p: -np.log1p(-np.sqrt(p))),
    "nadarajah_haghighi": Case(
        {"alpha": 0.8, "lam": 1}, 30, _haghighi, lambda p: (1 - np.log1p(-p)) ** 1.25 - 1
    ),
    "modified_weibull": Case(
        {"a": 0.5, "b": 0.8, "lam": 0.4},
        40,
        _modified_weibull,
        lambda p: 2 * special.lambertw((-2 * np.log1p(-p)) ** 1.25 / 2).real,
    ),
}


@np.errstate(all="ignore")
def marginals(case: Case, x: Floats, prior: tuple[float, float]) -> list[tuple[Floats, Floats]]:
    """For each parameter, the edges of the grid's cells in its logarithm, and the mass of each cell.

    The first cells reach -60,000. Each later grid spends its cells where the one before found mass, however little.
    """
    size = len(case.true)
    near = 50 if size == 2 else 2  # The square of the logarithm beyond which cells widen.
    edges = np.tile(2 * np.sinh(np.linspace(-11, 2.5, 151)), (size, 1))
    masses = np.ones((size, 150))
    for count in 150, 150, 150, (800 if size == 2 else 250):
        wanted = [
            np.convolve((mass / width) ** 0.15, [1, 2, 1], "same")
            * width
            * (1 + abs(at) / 8)
            / (near + at**2)
            for mass, width, at in zip(masses, np.diff(edges), edges[:, 1:], strict=True)
        ]
        shares = [np.append(0, each.cumsum()) / each.sum() for each in wanted]
        steps = np.linspace(1e-9, 1 - 1e-9, count + 1)
        edges = np.array([np.interp(steps, *each) for each in zip(shares, edges, strict=True)])
        logs = np.meshgrid(*(edges[:, 1:] + edges[:, :-1]) / 2, indexing="ij", sparse=True)
        height = case.loglik(x, *logs)
        for u, width in zip(logs, np.diff(edges), strict=True):
            height = height + (prior[0] * u - np.exp(u) / prior[1] + np.log(width).reshape(u.shape))
        mass = np.nan_to_num(np.exp(height - np.nanmax(height)))
        masses = np.array([mass.sum(axis=tuple(set(range(size)) - {k})) for k in range(size)]) / mass.sum()
    return list(zip(edges, masses, strict=True))


def errors(edges: Floats, mass: Floats, mean: float, *limits: float) -> list[float]:
    """Of a mean, and of the worse of its limits. A limit below the least float is rightly 0."""
    values = np.exp((edges[1:] + edges[:-1]) / 2)
    below = np.interp(np.log(np.maximum(limits, 1e-320)), edges, np.append(0, mass.cumsum()))
    gaps = np.where((np.array(limits) < 1e-320) & (below > LEVELS), 0.0, abs(below - LEVELS))
    return [abs(mean - mass @ values) / (mass @ abs(values - mass @ values)), gaps.max()]


def samples(law: str, count: int) -> Floats:
    case = CASES[law]
    return np.sort(case.quantile(np.random.default_rng(26).random((count, case.n))))


def by_fit(law: str, x: Floats, prior: str) -> Floats:
    """`(parameter, mean and limits)`."""
    try:
        fit = mcgen.fit(law, x, method="bayes", prior=prior, quantiles=None)
    except mcgen.McgenError:
        return np.full((len(CASES[law].true), 3), np.nan)
    return np.array([[fit.parameters[name], *fit.intervals[name]] for name in CASES[law].true])


def by_table(law: str, rows: Floats, prior: str) -> Floats:
    """`(sample, parameter, mean and limits)`."""
    true, stack = CASES[law].true, Sample(np.resize(rows, (-len(rows) // 16 * -16, rows.shape[1]))).stacked()
    posterior = Posterior.of(Model(family_to_fit(law)[0]), stack, prior, true)
    found = [[posterior.estimate(Target(name)), *posterior.quantiles(Target(name), LEVELS)] for name in true]
    return np.moveaxis(found, 2, 0)[: len(rows)]


def worst_errors(law: str, rows: Floats, prior: tuple[float, float]) -> Floats:
    """`(sample, fit or table, mean or limits)`, each of the worst parameter. A refusal is a NaN."""
    words, found = "gamma shape={} scale={}".format(*prior), []
    for x, tabled in zip(rows, by_table(law, rows, words), strict=True):
        grid = marginals(CASES[law], x, prior)
        found.append(
            [
                [errors(*marginal, *numbers) for marginal, numbers in zip(grid, each, strict=True)]
                for each in (by_fit(law, x, words), tabled)
            ]
        )
    return np.max(found, axis=2)


def main(count: str = "30", *laws: str) -> None:
    print("| Law | Prior | `fit`: refused | Mean | Limits | Table: refused | Mean | Limits |")
    print("|---|---|---:|---:|---:|---:|---:|---:|")
    for law in laws or CASES:
        for name, prior in PRIORS.items():
            found = worst_errors(law, samples(law, int(count)), prior)
            refused, worst = np.isnan(found).any(axis=2).sum(axis=0), np.nanmax(found, axis=0)
            cells = [f"{refused[k]} | {worst[k, 0]:.4f} | {worst[k, 1]:.4f}" for k in range(2)]
            print(f"| {law} | {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])

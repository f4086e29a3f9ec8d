"""The coverage of the default 95% intervals of `fit`. Prints the Markdown table of docs/accuracy.md.

Fitting each sample would take hours, so all of a cell's samples are maximised at once, in NumPy. A likelihood
interval covers when the likelihood ratio at the truth is under its threshold. An exact one ends a fixed number
of fitted scales from the fitted location, and one call of `fit` shows how many. In every cell, some samples
that are covered and some that are not also go through `fit`, which must agree.

    python benchmarks/fit_coverage.py [SAMPLES [MODEL ...]]
"""

import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

import mcgen

THRESHOLD, CHECKED = stats.chi2.ppf(0.95, 1), 5


class Target(NamedTuple):
    """`coordinate(value)` is m + offset(k), or k itself if there is no offset."""

    truth: float
    coordinate: Callable[[Any], Any]
    offset: Callable[[Any], Any] | None = None


@dataclass(frozen=True)
class Family:
    """The law of w = u - m at the shape k, where u is the time or its logarithm. The true m is 0."""

    log_density: Callable[[Any, Any], Any]
    log_survival: Callable[[Any, Any], Any]
    quantile: Callable[[Any, Any], Any]
    k: float
    k_range: tuple[float, float]
    parameters: dict[str, Target]
    logged: bool = True

    @property
    def targets(self) -> dict[str, Target]:
        b10 = float(self.time(self.quantile(0.1, self.k)))
        return self.parameters | {
            "B10": Target(b10, np.log if self.logged else same, lambda k: self.quantile(0.1, k))
        }

    def time(self, u: Any) -> Any:
        return np.exp(u) if self.logged else u


def same(value: Any) -> Any:
    return value


def located(
    law: tuple[Any, ...], k: float, reach: float, logged: bool = True, **parameters: Target
) -> Family:
    """k is the logarithm of the scale."""
    density, survival, quantile = law
    return Family(
        lambda w, k: density(w * np.exp(-k)) - k,
        lambda w, k: survival(w * np.exp(-k)),
        lambda p, k: quantile(p) * np.exp(k),
        k,
        (k - reach, k + reach / 2),
        parameters,
        logged,
    )


EXTREME = lambda z: z - np.exp(z), lambda z: -np.exp(z), lambda p: np.log(-np.log1p(-p))
GUMBEL = lambda z: -z - np.exp(-z), lambda z: np.log(-np.expm1(-np.exp(-z))), lambda p: -np.log(-np.log(p))
NORMAL = lambda z: -z * z / 2, lambda z: special.log_ndtr(-z), special.ndtri
LOGISTIC = lambda z: -z - 2 * np.log1p(np.exp(-z)), lambda z: -np.log1p(np.exp(z)), special.logit
SCALE, SHAPE = Target(1, np.log, np.zeros_like), Target(2, np.log)
LOCATION, SPREAD, LOG_2 = Target(0, same, np.zeros_like), Target(1, np.log), np.log(2)


def ged_base(w: Any) -> Any:
    return np.log(-np.expm1(-np.exp(w)))


def lfr_hazard(w: Any, k: Any) -> Any:
    return np.exp(w) * (1 - k + k * np.exp(w))


FAMILIES = {
    "exponential": located(EXTREME, 0, 0, scale=SCALE),
    "rayleigh": located(EXTREME, -LOG_2, 0, scale=Target(0.5**0.5, np.log, lambda k: k / 2)),
    "weibull": located(EXTREME, -LOG_2, 5, shape=Target(2, lambda shape: -np.log(shape)), scale=SCALE),
    "lognormal": located(NORMAL, 0, 5, mu=LOCATION, sigma=SPREAD),
    "normal": located(NORMAL, 0, 5, False, mean=LOCATION, sd=SPREAD),
    "gumbel": located(GUMBEL, 0, 5, False, location=LOCATION, scale=SPREAD),
    "logistic": located(LOGISTIC, 0, 5, False, location=LOCATION, scale=SPREAD),
    "gamma": Family(
        lambda w, k: np.exp(k) * w - np.exp(w) - special.gammaln(np.exp(k)),
        lambda w, k: np.log(special.gammaincc(np.exp(k), np.exp(w))),
        lambda p, k: np.log(special.gammaincinv(np.exp(k), p)),
        LOG_2,
        (-2, 7),
        {"shape": SHAPE, "scale": SCALE},
    ),
    "ged": Family(
        lambda w, k: k + w - np.exp(w) + np.expm1(k) * ged_base(w),
        lambda w, k: np.log(-np.expm1(np.exp(k) * ged_base(w))),
        lambda p, k: np.log(-np.log(-np.expm1(np.log(p) * np.exp(-k)))),
        LOG_2,
        (-2, 12),
        {"shape": SHAPE, "scale": SCALE},
    ),
    "lfr": Family(
        lambda w, k: w + np.log(1 - k + 2 * k * np.exp(w)) - lfr_hazard(w, k),
        lambda w, k: -lfr_hazard(w, k),
        lambda p, k: np.log(-2 * np.log1p(-p) / (1 - k + np.sqrt((1 - k) ** 2 - 4 * k * np.log1p(-p)))),
        0.5,
        (0, 1),
        {
            "alpha": Target(0.5, lambda alpha: -np.log(alpha), lambda k: -np.log(1 - k)),
            "beta": Target(1, lambda beta: -np.log(beta / 2) / 2, lambda k: -np.log(k) / 2),
        },
    ),
}
# The units, and the failure or the kind of time at which each is stopped. Those times censor half.
DESIGNS = {
    "10": (10, 10),
    "23": (23, 23),
    "5 of 100": (100, 5),
    "Type-I": (40, "median"),
    "Random": (40, "random"),
    "15 of 100, likelihood": (100, 15),
}


def golden(f: Callable[[Any], Any], low: Any, high: Any) -> tuple[Any, Any]:
    """Where each sample's function is highest, and its value there."""
    if np.all(low == high):
        return low, f(low)
    best = low + 0.381966 * (high - low)
    top = f(best)
    for _ in range(17):
        other = np.where(
            best - low > high - best, best - 0.381966 * (best - low), best + 0.381966 * (high - best)
        )
        value = f(other)
        better = (value > top) | ~np.isfinite(top)
        worse, best, top = (
            np.where(better, best, other),
            np.where(better, other, best),
            np.where(better, value, top),
        )
        low, high = np.where(worse < best, worse, low), np.where(worse > best, worse, high)
    return best, top


class Cell:
    def __init__(self, model: str, design: str, count: int, rng: np.random.Generator) -> None:
        self.model, self.family, self.count = model, FAMILIES[model], count
        self.options = {"intervals": "likelihood"} if "likelihood" in design else {}
        (n, stop), family = DESIGNS[design], self.family
        lives = family.quantile(np.sort(rng.random((count, n))), family.k)
        if stop == "random":
            limits = family.quantile(rng.random((count, n)), family.k)
        else:
            limits = (
                np.full((count, 1), family.quantile(0.5, family.k))
                if stop == "median"
                else lives[:, [stop - 1]]
            )
        self.u, self.failed = np.minimum(lives, limits), lives <= limits
        self.failures = np.nonzero(self.failed)[0], self.u[self.failed]
        if stop == "random":
            self.survivors = np.nonzero(~self.failed)[0], self.u[~self.failed], 1
        else:
            some = np.flatnonzero(~self.failed[:, -1])
            self.survivors = some, limits[some, 0], (~self.failed).sum(axis=1)[some]

    def loglik(self, m: Any, k: Any) -> Any:
        (i, failures), (j, survivors, weights) = self.failures, self.survivors
        total = np.bincount(i, self.family.log_density(failures - m[i], k[i]), self.count)
        return total + np.bincount(j, weights * self.family.log_survival(survivors - m[j], k[j]), self.count)

    def at_shape(self, k: Any) -> tuple[Any, Any]:
        """The best m, which is near the one that puts the failures' mean at its quantile; and its likelihood."""
        share, quantile = self.failed.mean(axis=1), self.family.quantile
        middle = (self.u * self.failed).mean(axis=1) / share - quantile(share / 2, k)
        reach = np.ptp(self.u, axis=1) / 2 + quantile(0.85 * share, k) - quantile(0.15 * share, k)
        return golden(lambda m: self.loglik(m, k), middle - reach, middle + reach)

    def over_shapes(self, f: Callable[[Any], Any]) -> tuple[Any, Any]:
        return golden(f, *(np.full(self.count, float(end)) for end in self.family.k_range))

    def fit(self, i: int) -> tuple[Any, dict[str, tuple[float, float]]]:
        times = self.family.time(self.u[i])
        fit = mcgen.fit(
            self.model,
            stats.CensoredData(times[self.failed[i]], right=times[~self.failed[i]]),
            **self.options,
        )
        return fit, fit.intervals | {"B10": fit.quantiles[0].interval}

    def by_likelihood(self, target: Target, top: Any) -> Any:
        t, offset = target.coordinate(target.truth), target.offset
        if offset is None:
            return 2 * (top - self.at_shape(np.full(self.count, t))[1]) < THRESHOLD
        return 2 * (top - self.over_shapes(lambda k: self.loglik(t - offset(k), k))[1]) < THRESHOLD

    def by_pivot(self, target: Target, m: Any, k: Any, first: tuple[float, float]) -> Any:
        def pivot(value: Any, m: Any, k: Any) -> Any:
            t = target.coordinate(value)
            return t - k if target.offset is None else (t - m) * np.exp(-k)

        low, high = sorted(pivot(end, m[0], k[0]) for end in first)
        return (low < pivot(target.truth, m, k)) & (pivot(target.truth, m, k) < high)

    def measure(self) -> tuple[str, dict[str, float], int]:
        """The kind of the intervals, each one's coverage, and how often `fit` disagreed."""
        k, top = self.over_shapes(lambda k: self.at_shape(k)[1])
        m, (fit, first), targets = self.at_shape(k)[0], self.fit(0), self.family.targets
        covered = {
            name: self.by_pivot(target, m, k, first[name])
            if fit.method == "exact"
            else self.by_likelihood(target, top)
            for name, target in targets.items()
        }
        always, wrong, warned = np.all(list(covered.values()), axis=0), 0, 0
        for i in [*np.flatnonzero(always)[:CHECKED], *np.flatnonzero(~always)[:CHECKED]]:
            real, ends = self.fit(i)
            warned += bool(real.warnings)
            wrong += sum(
                (ends[name][0] < each.truth < ends[name][1]) != covered[name][i]
                for name, each in targets.items()
            )
        kind = "e" if fit.method == "exact" else "w" if warned == 2 * CHECKED else ""
        return kind, {name: float(each.mean()) for name, each in covered.items()}, wrong


def main(count: int, models: list[str]) -> None:
    print(f"| Model | {' | '.join(DESIGNS)} |\n|---|{'---|' * len(DESIGNS)}")
    disagreements = 0
    for model in models:
        texts = []
        for column, design in enumerate(DESIGNS):
            rng = np.random.default_rng([list(FAMILIES).index(model), column])
            kind, shares, wrong = Cell(model, design, count, rng).measure()
            print(model, design, shares, f"{wrong} disagreements", file=sys.stderr, flush=True)
            ends = dict.fromkeys(f"{100 * pick(shares.values()):.1f}" for pick in (min, max))
            texts.append(f"{'-'.join(ends)} {kind}".strip())
            disagreements += wrong
        print(f"| {model} | {' | '.join(texts)} |", flush=True)
    errors = ", ".join(f"{100 * np.sqrt(p * (1 - p) / count):.2f} at {p:.0%}" for p in (0.95, 0.9))
    print(f"\nStandard errors: {errors}. Intervals of fit that disagree with the short cut: {disagreements}.")


if __name__ == "__main__":
    warnings.simplefilter("ignore", mcgen.McgenWarning)
    with np.errstate(all="ignore"):
        main(int(sys.argv[1]) if sys.argv[1:] else 10_000, sys.argv[2:] or list(FAMILIES))

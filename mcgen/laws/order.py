"""Means and covariances of order statistics, and the best linear unbiased estimators built on them.

U(j) is Beta(j, n - j + 1), and U(i) = U(j) B for i < j, with B an independent Beta(i, j - i). Both
integrals use the trapezoid rule, which converges geometrically on such smooth integrands. The closed
form for the GED is an alternating sum, and has no correct digit left by n = 40.
"""

import copy
import functools
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.errors import ParameterError
from mcgen.base.parameters import whole
from mcgen.laws.family import log_of, tails_at_logit
from mcgen.laws.law import Law, law

MOST_FOR_MEANS, MOST_FOR_COVARIANCES = 10_000, 1_000


@dataclass(frozen=True)
class _Nodes:
    p: Floats
    q: Floats
    log_step: Floats

    def beta_weights(self, a: Floats, b: Floats) -> Floats:
        """One row of weights for each Beta(a, b). Scaling a row to sum 1 spares the beta function."""
        logs = a[:, None] * log_of(self.p, self.q) + b[:, None] * log_of(self.q, self.p) + self.log_step
        weights = np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), -700))
        return weights / weights.sum(axis=1, keepdims=True)


@functools.lru_cache(maxsize=64)
def _nodes(n: int, reach: float) -> _Nodes:
    """Nodes in z = logit(u), evenly spaced in a mix of z and arcsin(sqrt(u)).

    The first suits the extreme order statistics and the second the central ones, whose width is
    1/sqrt(n). The 80 allows for the narrowing by a quantile function as steep as u**20, squared.
    """
    crowding = 3 * np.sqrt(n + 80)
    fine = np.linspace(0, reach, 4096)

    def position(z: Floats) -> Floats:
        return 5 * z + crowding * np.arctan(np.tanh(z / 4))

    def density(z: Floats) -> Floats:
        return 5 + crowding / (4 * np.cosh(z / 2))

    wanted = np.arange(0.5, position(fine)[-1])
    z = np.interp(wanted, position(fine), fine)
    for _ in range(3):
        z -= (position(z) - wanted) / density(z)
    z = np.concatenate([-z[::-1], z])
    return _Nodes(*tails_at_logit(z), -np.log(density(z)))


def _nodes_for(distribution: Law, n: int, power: int) -> _Nodes:
    """Reach far enough into both tails for the moments of that power, or refuse if they do not exist."""
    for reach in 45 + np.log(n), 120.0, 340.0:
        nodes = _nodes(n, reach)
        with np.errstate(all="ignore"):
            mass = np.abs(distribution.quantile(nodes.p, nodes.q)) ** power * nodes.p * nodes.q
        if np.isfinite(mass).all() and n * max(mass[0], mass[-1]) < 1e-14 * mass.max():
            return nodes
    moment = "mean" if power == 1 else "variance"
    raise ParameterError(
        f"the order statistics of {distribution.label} have no finite {moment} that can be computed",
        "distribution",
    )


def check_moments(distribution: Law, n: int, *, covariances: bool) -> None:
    """Refuse, cheaply, what `means` or `covariance` cannot do."""
    most, what = (MOST_FOR_COVARIANCES, "covariances") if covariances else (MOST_FOR_MEANS, "means")
    if n > most:
        raise ParameterError(f"n must be at most {most:,} for the {what} of order statistics, not {n:,}", "n")
    if distribution.name not in ("ged", "exponential", "weibull", "gamma", "normal"):
        _nodes_for(distribution, n, 1 + covariances)


def expected(values: Callable[[Floats, Floats], Floats], n: int, nodes: _Nodes | None = None) -> Floats:
    """The means of `values(U(i), 1 - U(i))` for i = 1..n. `values` may return several columns."""
    nodes = nodes or _nodes(n, 45 + np.log(n))
    with np.errstate(all="ignore"):
        at_nodes = values(nodes.p, nodes.q)
        chunks = np.array_split(np.arange(1.0, n + 1), n // 256 + 1)
        return np.concatenate(
            [np.einsum("ia,a...->i...", nodes.beta_weights(i, n + 1 - i), at_nodes) for i in chunks]
        )


@functools.lru_cache(maxsize=256)
def means(distribution: Law, n: int) -> Floats:
    check_moments(distribution, n, covariances=False)
    return expected(distribution.quantile, n, _nodes_for(distribution, n, 1))


@functools.lru_cache(maxsize=16)
def covariance(distribution: Law, n: int) -> Floats:
    check_moments(distribution, n, covariances=True)
    standard = distribution.standard()
    nodes = _nodes_for(standard, n, 2)
    p, q, ranks = nodes.p, nodes.q, np.arange(1.0, n + 1)
    result = np.empty((n, n))
    with np.errstate(all="ignore"):
        weights, x = nodes.beta_weights(ranks, n + 1 - ranks), standard.quantile(p, q)
        centred = x - (weights @ x)[:, None]
        # Row j holds the covariance of X(j) with Q(U(j) b), for each node b.
        given_ratio = (weights * centred) @ standard.quantile(np.outer(p, p), q[:, None] + np.outer(p, q))
        for j in range(1, n):
            result[j, :j] = result[:j, j] = nodes.beta_weights(ranks[:j], j + 1 - ranks[:j]) @ given_ratio[j]
    np.fill_diagonal(result, (weights * centred**2).sum(axis=1))
    if not np.isfinite(result).all():
        raise ParameterError(f"the quantiles of {distribution.label} fail in its far tails", "distribution")
    return result * distribution.scale**2


@dataclass(frozen=True)
class OrderMoments:
    """The moments of order statistics. `cov` is computed on first use."""

    mean: Floats
    _law: Law = field(repr=False)

    @property
    def cov(self) -> Floats:
        return covariance(self._law, self.mean.size).copy()


@dataclass(frozen=True)
class Blue:
    """Weights of the best linear unbiased estimators, to apply to the sorted failures.

    `cov` is the covariance matrix of (location, scale), in units of scale squared. `scale_only` and
    `scale_only_variance` belong to the estimator of the scale when the location is known to be 0.
    """

    location: Floats
    scale: Floats
    cov: Floats
    scale_only: Floats
    scale_only_variance: float


@functools.lru_cache(maxsize=256)
def estimators(distribution: Law, n: int, censored: int) -> Blue:
    """Solve on the correlation matrix: for small shapes the variances span hundreds of decades."""
    k = n - censored
    cov = covariance(distribution, n)[:k, :k]
    sd = np.sqrt(np.diag(cov))
    design = np.column_stack([np.ones(k), means(distribution, n)[:k]]) / sd[:, None]
    lengths = np.abs(design).max(axis=0)
    solved = np.linalg.solve(cov / np.outer(sd, sd), design / lengths)
    information = (design / lengths).T @ solved
    inverse = np.linalg.inv(information) if k > 1 else np.full((2, 2), np.nan)
    location, scale = inverse @ solved.T / sd / lengths[:, None]
    variance = 1 / (information[1, 1] * lengths[1] ** 2)
    alone = solved[:, 1] * lengths[1] * variance / sd
    return Blue(location, scale, inverse / np.outer(lengths, lengths), alone, float(variance))


def order_moments(distribution: object, n: int, **parameters: float) -> OrderMoments:
    """Means and covariances of the order statistics of a sample of size n, by quadrature.

    Parameters
    ----------
    distribution
        A name, or a frozen continuous SciPy distribution.
    n
        At most 10,000 for `.mean`, and 1,000 for `.cov`.
    **parameters
        The distribution's own, such as ``shape=2``.
    """
    chosen = law({"distribution": distribution, **parameters})
    return OrderMoments(means(chosen, whole(1, MOST_FOR_MEANS)("n", n)).copy(), chosen)


def blue(distribution: object, n: int, *, censored: int = 0, **parameters: float) -> Blue:
    """Weights of the best linear unbiased estimators of location and scale under Type-II censoring.

    With m and C the means and covariances of the observed order statistics, and A = [1 m], the
    weights are ``cov @ A' @ inv(C)``, where ``cov = inv(A' @ inv(C) @ A)``.

    Parameters
    ----------
    distribution, **parameters
        As for `order_moments`.
    n
        Units on test, at most 1,000.
    censored
        How many of the largest values are not observed.
    """
    n = whole(2, MOST_FOR_COVARIANCES)("n", n)
    chosen = law({"distribution": distribution, **parameters})
    return copy.deepcopy(estimators(chosen, n, whole(0, n - 2)("censored", censored)))

"""The chance that a strength exceeds an independent stress."""

import functools

import numpy as np

from mcgen.laws.family import tails_at_logit
from mcgen.laws.law import Law


@functools.lru_cache(maxsize=256)
def reliability(x: Law, y: Law) -> float:
    """P(X > Y), the integral of F_y dF_x, to about 1e-8.

    The trapezoids stand between the quantiles of both laws, so neither can be too narrow to be seen.
    """
    p, q = tails_at_logit(np.linspace(-25, 25, 20_001))
    quantiles = np.array([x.quantile(p, q), y.quantile(p, q)])

    def by_trapezoids(step: int) -> float:
        points = np.sort(quantiles[:, ::step], axis=None)
        return float(np.trapezoid(y.tails(points)[0], x.tails(points)[0]))

    return (4 * by_trapezoids(1) - by_trapezoids(2)) / 3  # Richardson's step.

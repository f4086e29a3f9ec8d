"""Whole experiments, written as a user would write them, each beside a batched NumPy version. They take no n."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.random import Generator

from mcgen.base.arrays import Floats
from mcgen.bench.cases import Batch, Case, points, table_of_points
from mcgen.compiler.primitives import Numeric
from mcgen.fitting.mle import mle
from mcgen.plugins.decorators import experiment

_STRESS = np.repeat([0.0, 0.5, 1.0], 15)


def four_shapes(rng: Generator) -> float:
    """The ratio that tests whether four Weibull samples of 15 have one shape."""
    shapes = np.stack([mle("weibull", rng.standard_exponential(15) ** 0.5).shape for _ in range(4)])
    return shapes.max() / shapes.min()


def _four_shapes(rng: Generator, count: int) -> Floats:
    y = 0.5 * np.log(rng.standard_exponential((count, 4, 15)))
    y -= y.mean(-1, keepdims=True)
    shape = 1.28 / y.std(-1)
    for _ in range(4):
        w = np.exp(shape[..., None] * y)
        total = w.sum(-1)
        first, second = (w * y).sum(-1) / total, (w * y * y).sum(-1) / total
        shape += (1 / shape - first) / (1 / shape**2 + second - first**2)
    return shape.max(1) / shape.min(1)


def records(rng: Generator) -> float:
    """The Weibull shape from 8 upper records."""
    x = np.cumsum(rng.standard_exponential(8)) ** 0.5
    return 8 / np.log(x[-1] / x[:-1]).sum()


def _records(rng: Generator, count: int) -> Floats:
    x = rng.standard_exponential((count, 8)).cumsum(1) ** 0.5
    return 8 / np.log(x[:, -1:] / x[:, :-1]).sum(1)


def adaptive(rng: Generator) -> float:
    """The length of a test of 40 units to 20 failures, which withdraws one at each failure until time 0.5."""
    clock: Numeric = 0.0
    at_risk: Numeric = 40.0
    for spacing in rng.standard_exponential(20):
        clock += spacing / at_risk
        at_risk = at_risk - 1 - np.where(clock < 0.5, 1, 0)
    return clock


def _adaptive(rng: Generator, count: int) -> Floats:
    clock, at_risk = np.zeros(count), np.full(count, 40.0)
    for spacing in rng.standard_exponential((20, count)):
        clock += spacing / at_risk
        at_risk -= 1 + (clock < 0.5)
    return clock


def _accelerated(exponentials: Floats) -> tuple[Floats, Numeric]:
    x = np.exp(1 - 1.5 * _STRESS) * exponentials**0.5
    return np.minimum(x, 2.0), x < 2.0


def regression(rng: Generator) -> float:
    """The slope of an accelerated test of 45 Weibull units at three stresses, which stops at time 2."""
    return mle("weibull", *_accelerated(rng.standard_exponential(45)), covariates={"stress": _STRESS}).stress


def _regression(rng: Generator, count: int) -> Floats:
    """Newton's method in the shape and its products with the coefficients, where the log-likelihood is concave."""
    x, failed = _accelerated(rng.standard_exponential((count, 45)))
    columns = np.stack(np.broadcast_arrays(np.log(x), -1.0, -_STRESS), 1)
    seen, failures = (columns * failed[:, None]).sum(2), failed.sum(1)
    t = np.tile([2.0, 2.0, -3.0], (count, 1))
    for _ in range(5):
        weighted = columns * np.exp(t[:, None] @ columns)
        score, information = seen - weighted.sum(2), weighted @ columns.transpose(0, 2, 1)
        score[:, 0] += failures / t[:, 0]
        information[:, 0, 0] += failures / t[:, 0] ** 2
        t += np.linalg.solve(information, score[..., None])[..., 0]
    return t[:, 2] / t[:, 0]


def _case(function: Callable[..., float], batch: Batch, draws: int, cost: float, _n: int) -> Case:
    experiment(function, name=(name := f"bench_{function.__name__}"))
    return Case({"table": table_of_points(name)}, draws, cost, {"batched": points(batch, draws)})


CASES: dict[str, Callable[[int], Case]] = {
    "experiment_shapes": partial(_case, four_shapes, _four_shapes, 60, 5),
    "experiment_records": partial(_case, records, _records, 8, 2),
    "experiment_adaptive": partial(_case, adaptive, _adaptive, 20, 1.5),
    "experiment_regression": partial(_case, regression, _regression, 45, 60),
}

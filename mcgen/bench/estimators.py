"""The shipped study of seven estimators, for one of its laws at n = 50, beside a loop over SciPy."""

import numpy as np
from numpy.random import Generator
from scipy import optimize

from mcgen.base.arrays import Floats
from mcgen.bench.cases import Case
from mcgen.bench.new_laws import draw_power_lindley, power_lindley, power_lindley_loglik
from mcgen.plugins.distributions import distribution
from mcgen.tables.config import document

_N, _A, _B = 50, 1.5, 0.8
_I = np.arange(1, _N + 1)
_WEIGHTS = (_N + 1) ** 2 * (_N + 2) / (_I * (_N - _I + 1)) / _N
# What each method but the MLE minimises, from the survival function at the sorted sample.
_LOSSES = {
    "mps": lambda s: -np.log(-np.diff(s, prepend=1, append=0)).sum(),
    "ls": lambda s: np.square(1 - s - _I / (_N + 1)).sum(),
    "wls": lambda s: _WEIGHTS @ np.square(1 - s - _I / (_N + 1)),
    "cvm": lambda s: np.square(1 - s - (_I - 0.5) / _N).sum(),
    "ad": lambda s: -(2 * _I - 1) @ np.log((1 - s) * s[::-1]) / _N,
    "ad_right": lambda s: 2 * s.sum() - (2 * _I - 1) @ np.log(s[::-1]) / _N,
}


def _loss(logs: Floats, method: str, x: Floats, log_x: Floats) -> float:
    a, b = np.exp(logs)
    return -power_lindley_loglik(log_x, a, b) if method == "mle" else _LOSSES[method](power_lindley(x, a, b))


def _biases(rng: Generator, count: int, _batch: int) -> Floats:
    """Each fit starts from the true values, and serves both parameters, as in the table."""
    start, samples = np.log([_A, _B]), np.sort(draw_power_lindley(rng, (count, _N), _A, _B))
    with np.errstate(all="ignore"):
        logs = [
            [optimize.minimize(_loss, start, (method, x, np.log(x))).x for method in ("mle", *_LOSSES)]
            for x in samples
        ]
    return (np.exp(logs).mean(axis=0) - [_A, _B]).T.ravel()


def _study(_n: int) -> Case:
    distribution(name="bench_power_lindley")(power_lindley)
    table = document.read("examples/estimation-study").data["tables"]["errors"]
    table["grid"] |= {"distribution": f"bench_power_lindley a={_A} b={_B}", "n": _N}
    return Case({"table": table}, _N, 1000, {"scipy": _biases}, entries=np.s_[::2])


CASES = {"estimation_study": _study}

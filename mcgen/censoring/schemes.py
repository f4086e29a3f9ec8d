"""The censoring schemes. Type-II is not among them: its samples are the first values of complete ones."""

import functools
import itertools
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mcgen.distributions.law import Law
from mcgen.errors import ParameterError
from mcgen.parameters import spell
from mcgen.samples import Filler


class Scheme:
    """A life test. Its `label` names it in keys and streams."""

    # Whether the number of failures and their ranks are fixed, so that no location or scale matters.
    pivotal: ClassVar[bool] = False

    @property
    def name(self) -> str:
        return self.label.split()[0]

    @property
    def label(self) -> str:
        raise NotImplementedError

    def filler(self, law: Law, n: int) -> Filler:
        raise NotImplementedError

    def check(self, law: Law) -> None:
        """Refuse a law that the scheme cannot be applied to."""

    def __str__(self) -> str:
        return self.label


@dataclass(frozen=True)
class Stopped(Scheme):
    """Stops at `time`, or when the law has `share` left; in a hybrid test, at that many `failures` if sooner."""

    time: float | None = None
    share: float | None = None
    failures: int | None = None

    @property
    def label(self) -> str:
        limit = f"share={spell(self.share)}" if self.time is None else f"time={spell(self.time)}"
        return f"type1 {limit}" if self.failures is None else f"hybrid failures={self.failures} {limit}"

    def filler(self, law: Law, n: int) -> Filler:
        from mcgen.censoring import drawing

        left = np.array([self.share], float)
        time = float(law.quantile(1 - left, left)[0]) if self.time is None else self.time
        return drawing.stopped(law, time, self.failures or n)


@dataclass(frozen=True)
class Progressive(Scheme):
    """Withdraws `removals[i]` survivors at failure i."""

    removals: tuple[int, ...]
    pivotal = True

    @property
    def units(self) -> int:
        return len(self.removals) + sum(self.removals)

    @property
    def label(self) -> str:
        runs = [(count, len(list(run))) for count, run in itertools.groupby(self.removals)]
        words = [f"{count}*{length}" if length > 2 else spell([count] * length) for count, length in runs]
        return f"progressive removals={','.join(words)}"

    def filler(self, law: Law, n: int) -> Filler:
        from mcgen.censoring import drawing

        return drawing.progressive(law, np.array(self.removals))


@dataclass(frozen=True)
class Random(Scheme):
    """Each unit has its own censoring time, exponential or uniform from 0, so that `share` is censored."""

    share: float
    times: str = "exponential"

    @property
    def label(self) -> str:
        return f"random share={spell(self.share)}" + ("" if self.times == "exponential" else " times=uniform")

    def check(self, law: Law) -> None:
        _censoring_scale(self, law)

    def filler(self, law: Law, n: int) -> Filler:
        from mcgen.censoring import drawing

        return drawing.scaled_limits(law, self.times == "exponential", _censoring_scale(self, law))


@functools.lru_cache(maxsize=256)
def _censoring_scale(scheme: Random, law: Law) -> float:
    """Solve P(censoring time < lifetime) = share, by the trapezoidal rule in the logit of the probability."""
    logit = np.linspace(-25, 25, 10_001)
    p, q = 1 / (1 + np.exp(-logit)), 1 / (1 + np.exp(logit))
    lifetimes, weights = np.maximum(law.quantile(p, q), 0), p * q / (p @ q)
    if (most := weights @ (lifetimes > 0)) < scheme.share + 1e-3 * (1 - scheme.share):
        raise ParameterError(
            f"censoring times are positive, so they can censor only {most:.0%} of {law.label}; lower the share",
            "censoring",
        )
    low, high = -700.0, 700.0
    with np.errstate(over="ignore"):
        for _ in range(50):
            middle = (low + high) / 2
            relative = lifetimes * np.exp(-middle)
            censored = -np.expm1(-relative) if scheme.times == "exponential" else np.minimum(relative, 1)
            low, high = (middle, high) if weights @ censored > scheme.share else (low, middle)
    return float(np.exp(low))


def __getattr__(name: str) -> type:
    if name != "Observed":
        raise AttributeError(name)
    from mcgen.censoring.observed import Observed

    return Observed

"""A NumPy function of one sample, bound to a cell, and the evaluator that tracing makes of it."""

import inspect
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np

from mcgen.arrays import Integers
from mcgen.censoring.notation import NONE
from mcgen.parameters import Values
from mcgen.samples import Evaluator, Samples


@dataclass(frozen=True)
class Formula:
    """
    Attributes
    ----------
    takes_flags
        The function has an argument called `failed`. It then gets all n times, also of a Type-II sample.
    flagged
        The samples come with flags. Otherwise the first `n - censored` units failed.
    """

    function: Callable[..., Any]
    arguments: Mapping[str, Any]
    n: int
    censored: int = 0
    takes_flags: bool = False
    flagged: bool = False

    @property
    def length(self) -> int:
        """How many of a sample's times it reads."""
        return self.n - self.censored

    def completed(self, samples: Samples) -> Samples:
        """The samples as a function that takes flags sees them."""
        if self.flagged or not self.takes_flags:
            return samples
        times = samples.times[:, _unit_rows(self.n, self.length)]
        failed = np.broadcast_to(np.arange(self.n)[:, None] < self.length, times.shape)
        return Samples(np.ascontiguousarray(times), np.ascontiguousarray(failed, float))

    def traced(self, *, ordered: bool = False) -> Evaluator:
        """Raises `Untraceable`."""
        from mcgen.compiler.tracing.evaluator import traced

        bound = partial(self.function, **self.arguments)
        if self.takes_flags:
            bound = partial(_with_flags, bound, self.n)
        return traced(bound, self.length, flagged=self.flagged, ordered=ordered)


def _unit_rows(n: int, observed: int) -> Integers:
    """The survivors of a Type-II test stand at its last failure."""
    return np.minimum(np.arange(n), observed - 1)


def _with_flags(function: Callable[..., Any], n: int, x: Any, failed: Any = None) -> Any:
    if failed is None:
        x, failed = x[_unit_rows(n, len(x))] if len(x) < n else x, np.arange(n) < len(x)
    return function(x, failed=failed)


@lru_cache(maxsize=256)
def _kernel(function: Callable[..., Any], arguments: tuple[tuple[str, Any], ...], *sample: Any) -> Evaluator:
    """The cells of one test under many alternatives share a trace."""
    return Formula(function, dict(arguments), *sample).traced()


def formula(function: Callable[..., Any], values: Values, **more: Any) -> Evaluator:
    """The kernel of a built-in statistic. Its arguments after the sample come from `values` and `more`."""
    names, known = list(inspect.signature(function).parameters)[1:], {**values, **more}
    arguments = tuple((name, known[name]) for name in names if name in known)
    takes_flags = "failed" in names
    flagged = takes_flags and values.get("censoring", NONE) != NONE
    make = _kernel if all(isinstance(value, Hashable) for _, value in arguments) else _kernel.__wrapped__
    return make(function, arguments, values["n"], values.get("censored", 0), takes_flags, flagged)

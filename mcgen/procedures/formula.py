"""A NumPy function of one sample or of two, bound to a cell, and the evaluator that tracing makes of it."""

import inspect
from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np

from mcgen.base.arrays import Floats, Integers
from mcgen.base.parameters import Values
from mcgen.base.sample import Evaluator, Sample
from mcgen.compiler.primitives import Numeric
from mcgen.designs.notation import NONE
from mcgen.procedures.two_samples import Split, schemes_of


@dataclass(frozen=True)
class Formula:
    """
    Attributes
    ----------
    takes_flags
        The function has an argument called `failed`. It then gets all n times, also of a Type-II sample.
    flagged
        The samples come with flags. Otherwise the first `n - censored` units failed.
    start_of_y
        Where the second sample starts, if there are two. `n` then counts the units of both.
    """

    function: Callable[..., Numeric]
    arguments: Mapping[str, Any]
    n: int
    censored: int = 0
    takes_flags: bool = False
    flagged: bool = False
    start_of_y: int = 0

    @classmethod
    def of_two(
        cls,
        function: Callable[..., Numeric],
        names: Collection[str],
        arguments: Mapping[str, Any],
        values: Values,
    ) -> "Formula":
        """A function of (x, y), whose arguments have these `names`, as one of the two samples joined."""
        split = Split.of(function, names, values)
        flagged = bool(split.flags) and any(schemes_of(values))
        return cls(split, arguments, values["n"] + values["n_y"], 0, bool(split.flags), flagged, values["n"])

    def in_order(self, rows: Floats) -> Floats:
        """Rows of values, with each sample sorted."""
        return np.hstack([np.sort(part) for part in np.split(rows, [self.start_of_y], axis=1)])

    @property
    def length(self) -> int:
        """How many of a sample's times it reads."""
        return self.n - self.censored

    @property
    def units_seen(self) -> int:
        """How many times the function gets."""
        return self.n if self.takes_flags else self.length

    def completed(self, samples: Sample) -> Sample:
        """The samples as a function that takes flags sees them."""
        if self.flagged or not self.takes_flags:
            return samples
        times = samples.time[:, _unit_rows(self.n, self.length)]
        failed = np.broadcast_to(np.arange(self.n)[:, None] < self.length, times.shape)
        return Sample(np.ascontiguousarray(times), np.ascontiguousarray(failed, float))

    def traced(self, *, ordered: bool = False) -> Evaluator:
        """Raises `Untraceable`."""
        from mcgen.compiler.tracing.evaluator import traced

        bound = partial(self.function, **self.arguments)
        if self.takes_flags:
            bound = partial(_with_flags, bound, self.n)
        return traced(bound, self.length, flagged=self.flagged, ordered=ordered and not self.start_of_y)


def _unit_rows(n: int, observed: int) -> Integers:
    """The survivors of a Type-II test stand at its last failure."""
    return np.minimum(np.arange(n), observed - 1)


def _with_flags(function: Callable[..., Numeric], n: int, x: Numeric, failed: Numeric = None) -> Numeric:
    if failed is None:
        x, failed = x[_unit_rows(n, len(x))] if len(x) < n else x, np.arange(n) < len(x)
    return function(x, failed=failed)


@lru_cache(maxsize=256)
def _kernel(
    function: Callable[..., Numeric], arguments: tuple[tuple[str, Any], ...], *sample: Any
) -> Evaluator:
    """The cells of one test under many alternatives share a trace."""
    return Formula(function, dict(arguments), *sample).traced()


def formula(function: Callable[..., Numeric], values: Values, **more: Any) -> Evaluator:
    """The kernel of a built-in statistic. Its arguments after the sample come from `values` and `more`."""
    names, known = list(inspect.signature(function).parameters)[1:], {**values, **more}
    arguments = tuple((name, known[name]) for name in names if name in known)
    takes_flags = "failed" in names
    flagged = takes_flags and values.get("censoring", NONE) != NONE
    make = _kernel if all(isinstance(value, Hashable) for _, value in arguments) else _kernel.__wrapped__
    return make(function, arguments, values["n"], values.get("censored", 0), takes_flags, flagged)

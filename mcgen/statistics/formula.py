"""A NumPy function of one sample, bound to a cell, and the evaluator that tracing makes of it."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcgen.arrays import Floats, from_tiles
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

    def __call__(self, x: Any, failed: Any = None) -> Any:
        if not self.takes_flags:
            return self.function(x, **self.arguments)
        if not self.flagged:
            failed = np.arange(self.n) < self.length
            x = x[np.minimum(np.arange(self.n), self.length - 1)] if self.censored else x
        return self.function(x, failed=failed, **self.arguments)

    def rows(self, samples: Samples) -> list[tuple[Any, ...]]:
        """Its arguments for each sample, as arrays that it may change."""
        times = from_tiles(samples.times[:, : self.length])
        if not self.flagged or samples.failed is None:
            return [(x,) for x in times]
        return list(zip(times, from_tiles(samples.failed) > 0, strict=True))

    def traced(self) -> Evaluator:
        return self._in_python

    def _in_python(self, samples: Samples, out: Floats) -> None:
        with np.errstate(all="ignore"):
            out.ravel()[:] = [self(*row) for row in self.rows(samples)]


def formula(function: Callable[..., Any], values: Values, **more: Any) -> Evaluator:
    """The kernel of a built-in statistic. Its arguments after the sample come from `values` and `more`."""
    names, known = list(inspect.signature(function).parameters)[1:], {**values, **more}
    return Formula(
        function,
        {name: known[name] for name in names if name in known},
        values["n"],
        values.get("censored", 0),
        takes_flags="failed" in names,
        flagged=values.get("censoring", NONE) != NONE,
    ).traced()

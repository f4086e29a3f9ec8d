"""How a cell's samples reach a NumPy function, and the evaluator that tracing makes of that function."""

import inspect
import itertools
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from mcgen.base.arrays import Integers
from mcgen.base.sample import Evaluator, Sample
from mcgen.compiler.primitives import Numeric
from mcgen.designs.schemes import TypeTwo
from mcgen.procedures.cell import Cell, Settings

# What a function of two samples calls the flags of each.
FLAGS = "failed_x", "failed_y"


@dataclass(frozen=True)
class Inputs:
    """The rows of a sample that a function gets.

    A lone Type-II sample is the start of a complete one, so that all its censorings share one draw. It comes
    without flags, which are made here for a function that wants them.

    Attributes
    ----------
    sizes
        The rows of each group.
    censored
        How many rows at the end are the survivors of such a Type-II sample.
    takes_flags
        The function has an argument called `failed`. It then gets all the rows.
    flagged
        The stack has flags.
    """

    sizes: tuple[int, ...]
    censored: int = 0
    takes_flags: bool = False
    flagged: bool = False

    @classmethod
    def of(cls, cell: Cell, *, takes_flags: bool) -> "Inputs":
        sizes = tuple(group.n for group in cell.groups)
        if len(sizes) == 1 and isinstance(cell.design, TypeTwo):
            return cls(sizes, cell.n - cell.design.failures, takes_flags)
        flagged = takes_flags and any("failed" in group.design.columns for group in cell.groups)
        return cls(sizes, 0, takes_flags, flagged)

    @property
    def n(self) -> int:
        return sum(self.sizes)

    @property
    def length(self) -> int:
        """How many of a sample's times it reads."""
        return self.n - self.censored

    @property
    def units_seen(self) -> int:
        """How many times the function gets."""
        return self.n if self.takes_flags else self.length

    @property
    def groups(self) -> list[slice]:
        """The rows of each."""
        return [slice(*ends) for ends in itertools.pairwise(itertools.accumulate(self.sizes, initial=0))]

    def completed(self, stack: Sample) -> Sample:
        """The stack as a function that takes flags sees it."""
        if self.flagged or not self.takes_flags:
            return stack
        times = stack.time[:, _unit_rows(self.n, self.length)]
        failed = np.broadcast_to(np.arange(self.n)[:, None] < self.length, times.shape)
        return Sample(np.ascontiguousarray(times), np.ascontiguousarray(failed, float))

    def traced(
        self, function: Callable[..., Numeric], *, ordered: bool = False, outputs: int = 1
    ) -> Evaluator:
        """Raises `Untraceable`."""
        from mcgen.compiler.tracing.evaluator import traced

        if self.takes_flags:
            function = partial(_with_flags, function, self.n)
        ordered = ordered and len(self.sizes) == 1
        return traced(function, self.length, flagged=self.flagged, ordered=ordered, outputs=outputs)


def _unit_rows(n: int, observed: int) -> Integers:
    """The survivors of a Type-II test stand at its last failure."""
    return np.minimum(np.arange(n), observed - 1)


def _with_flags(function: Callable[..., Numeric], n: int, x: Numeric, failed: Numeric = None) -> Numeric:
    if failed is None:
        x, failed = x[_unit_rows(n, len(x))] if len(x) < n else x, np.arange(n) < len(x)
    return function(x, failed=failed)


@lru_cache(maxsize=256)
def _kernel(function: Callable[..., Numeric], arguments: Settings, inputs: Inputs) -> Evaluator:
    """The cells of one test under many alternatives share a trace."""
    return inputs.traced(partial(function, **arguments))


def formula(function: Callable[..., Numeric], cell: Cell, **more: Hashable) -> Evaluator:
    """The kernel of a built-in function of the rows. Its further arguments are `n`, settings, or among `more`."""
    names, known = list(inspect.signature(function).parameters)[1:], {"n": cell.n, **cell.settings, **more}
    arguments = Settings({name: known[name] for name in names if name in known})
    return _kernel(function, arguments, Inputs.of(cell, takes_flags="failed" in names))

"""Two samples in one: x fills the first n rows of a `Sample`, and y the next n_y.

Each is sorted by itself, if at all. If either is censored in any way, Type-II included, both have flags.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np

from mcgen.base.parameters import Values
from mcgen.compiler.primitives import Numeric
from mcgen.designs.design import Design
from mcgen.designs.notation import NONE, scheme
from mcgen.designs.schemes import TypeTwo
from mcgen.designs.stated import CENSORED, CENSORING, CENSORING_Y, N_Y

FLAGS = "failed_x", "failed_y"
# The parameters of a statistic of two samples that takes every scheme.
CENSORED_PAIR = N_Y, CENSORED, CENSORING, CENSORING_Y


def schemes_of(values: Values) -> tuple[Design | None, Design | None]:
    """The schemes of x and of y in a resolved cell."""
    censored = values.get("censored", 0)
    first = TypeTwo(values["n"] - censored) if censored else scheme(values.get("censoring", NONE))
    return first, scheme(values.get("censoring_y", NONE))


@dataclass(frozen=True)
class Split:
    """A function of (x, y), called as one of the joined sample. It serves a batch of samples too.

    Attributes
    ----------
    x, y
        The rows that the function gets. One that takes no flags gets only the failures of a Type-II sample.
    flags
        Which of `FLAGS` it takes.
    """

    function: Callable[..., Numeric]
    x: range
    y: range
    flags: tuple[str, ...]

    @classmethod
    def of(cls, function: Callable[..., Numeric], arguments: Collection[str], values: Values) -> "Split":
        n, flags = values["n"], tuple(name for name in FLAGS if name in arguments)
        length_x, length_y = (
            each.most_failures(size) if each and not flags else size
            for each, size in zip(schemes_of(values), (n, values["n_y"]), strict=True)
        )
        return cls(function, range(length_x), range(n, n + length_y), flags)

    def _parts(self, joined: Numeric) -> list[Numeric]:
        return [joined[..., rows.start : rows.stop] for rows in (self.x, self.y)]

    def __call__(self, joined: Numeric, /, failed: Numeric = None, **arguments: Numeric) -> Numeric:
        if self.flags:
            parts = self._parts(np.ones(joined.shape, bool) if failed is None else failed)
            arguments |= {name: part for name, part in zip(FLAGS, parts, strict=True) if name in self.flags}
        return self.function(*self._parts(joined), **arguments)

"""A design's function with its arguments, and the one replication that a call of it gives."""

import contextlib
import functools
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from mcgen.base.errors import McgenError, ParameterError, brief
from mcgen.base.sample import Sample
from mcgen.compiler.primitives import Numeric
from mcgen.laws.law import builtin

if TYPE_CHECKING:
    from mcgen.designs.lives import Lives


@dataclass(frozen=True)
class Call:
    """`function` is None for a design that is known only from a file, and `n` is 0 until it is known."""

    name: str
    items: tuple[tuple[str, Numeric], ...]
    fingerprint: str = ""
    function: Callable[..., Sample] | None = field(default=None, compare=False, repr=False)
    n: int = 0

    @property
    def settings(self) -> dict[str, Numeric]:
        """As the function gets them."""
        return {name: np.array(value) if isinstance(value, tuple) else value for name, value in self.items}

    def __call__(self, rng: Numeric, law: "Lives") -> Sample:
        """One replication, in which every column has a value for each row."""
        from mcgen.designs.lives import as_array

        assert self.function
        returned = self.function(rng, law, self.n, **self.settings)
        found = returned.map(as_array) if isinstance(returned, Sample) else None
        if found is None or found.time.ndim != 1 or not len(found.time):
            raise McgenError(f"it must return a mcgen.Sample of a vector of times, not {brief(returned)}")
        if found.failed is not None and found.upper is not None:
            raise McgenError("its Sample may have failed or upper, not both")
        if any(each.shape not in ((), found.time.shape) for each in found.columns.values()):
            raise McgenError("the columns of its Sample must be equally long, with one value for each row")
        if found.count is None and len(found.time) != self.n:  # Only n rows can go without a count.
            found = replace(found, count=1)
        ones = np.ones(len(found.time))
        return found.map(lambda column: ones * column)

    @contextlib.contextmanager
    def blamed(self) -> Iterator[None]:
        """Report an error as that of the design, and not as a fault of mcgen's."""
        try:
            with np.errstate(all="ignore"):
                yield
        except Exception as error:
            kind = "" if isinstance(error, McgenError) else f"{type(error).__name__}: "
            raise ParameterError(f"the design {self.name} failed: {kind}{error}", "design") from error


@functools.lru_cache(maxsize=256)
def example(call: Call) -> Sample:
    """A replication that shows the columns and the rows, before the law is known.

    The law that stands in is spread over many powers of ten, so that a loop which waits for some time ends in any unit.
    """
    from mcgen.designs.lives import Lives

    class AnyLaw(Lives):
        def given(self, /, **columns: Numeric) -> Lives:
            return self

    law = builtin("loglogistic", shape=0.3)
    with call.blamed():
        found = call(np.random.default_rng(0), AnyLaw(law.family, defaultdict(lambda: 1.0, law.values)))
        if found.failed is not None and not np.isin(found.failed, (0, 1)).all():
            raise McgenError("failed must be true or false for each row")
        if found.upper is not None and (found.upper < found.time).any():
            raise McgenError("upper lies below time; it equals time for a failure, and is inf for a survivor")
    return found

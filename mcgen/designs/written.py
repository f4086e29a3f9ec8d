"""A design that is written as a NumPy function of one replication."""

import contextlib
import functools
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.errors import McgenError, ParameterError, brief
from mcgen.base.parameters import Check, Values
from mcgen.base.sample import Filler, Sample
from mcgen.designs.design import Design
from mcgen.designs.settings import spelled
from mcgen.laws.law import Law, builtin

if TYPE_CHECKING:
    from mcgen.compiler.primitives import Numeric
    from mcgen.designs.lives import Lives, OwnLaws


@dataclass(frozen=True)
class Written(Design):
    """A design's function with its settings. A subclass adds what is known of a built-in one.

    Attributes
    ----------
    function
        None for a design that is known only from a file.
    n
        The size that it runs at, once that is known. Its columns and its rows may depend on it.
    under
        The law whose clock it runs by, if that is not the law which it draws from. See `carried`.
    checks, usual_columns
        Those of a built-in design's settings; and the columns by which lists say which procedures take it.
    """

    head: str
    items: "frozenset[tuple[str, Numeric]]"
    fingerprint: str = ""
    function: Callable[..., Sample] | None = field(default=None, compare=False, repr=False)
    text: str = field(default="", compare=False)
    n: int = 0
    under: Law | None = None
    checks: ClassVar[Mapping[str, Check]] = {}
    usual_columns: ClassVar[tuple[str, ...]] = ("upper", "entry", "count")

    @classmethod
    def of(
        cls, head: str, values: Values, function: Callable[..., Sample] | None = None, fingerprint: str = ""
    ) -> Design:
        stated = {name: value for name, value in values.items() if value is not None}
        text = " ".join([head, *(f"{name}={spelled(value)}" for name, value in stated.items())])
        return cls(head, frozenset(stated.items()), fingerprint, function, text)

    @property
    def settings(self) -> "dict[str, Numeric]":
        """As the function gets them."""
        return {name: np.array(value) if isinstance(value, tuple) else value for name, value in self.items}

    @property
    def name(self) -> str:
        """With its settings, since a procedure that names `progressive` means the plain one."""
        return self.text

    @property
    def label(self) -> str:
        return f"{self.text} under {self.under.label}" if self.under else self.text

    @property
    def stream(self) -> str:
        return self.head  # So that a p-value does not depend on the unit of time.

    @property
    def units(self) -> int | None:
        return self.n or None

    @functools.cached_property
    def example(self) -> Sample:
        """A replication, which shows the columns and the rows."""
        return _example(replace(self, under=None))

    @property
    def columns(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(self.example.columns)[1:] if self.function else ()

    def rows(self, n: int) -> int:
        return len((self if n == self.n else self.sized(n)).example.time)

    def sized(self, n: int) -> Self:
        self.most_failures(n)
        return replace(self, n=n)

    def carried(self, fit: Law, law: Law) -> Self:
        """Any setting may be a time. So it runs under `fit`, and its times then go to those of equal survival."""
        return self if self.pivotal else replace(self, under=fit)

    def survivors(self, failures: Floats, count: int, last: float) -> Floats | None:
        return None if self.columns else failures[:0]

    def arranged(self, values: Floats) -> Sample | None:
        """The rows of an experiment that has measured these values, if they tell it whole."""
        return None

    def check(self, law: Law) -> None:
        if self.function is None:
            raise ParameterError(
                f"the design {self.head} is known only from a file; load its plugin", "design"
            )

    def filler(self, law: Law, n: int, own: "OwnLaws | None" = None) -> Filler:
        from mcgen.designs import running

        return running.filler(replace(self, n=n), law, own)

    def run(self, rng: "Numeric", law: "Lives") -> Sample:
        """One replication, in which every column has a value for each row."""
        assert self.function
        found = self.function(rng, law, self.n, **self.settings)
        if not isinstance(found, Sample) or np.ndim(found.time) != 1 or not len(found.time):
            raise McgenError(f"it must return a mcgen.Sample of a vector of times, not {brief(found)}")
        if found.failed is not None and found.upper is not None:
            raise McgenError("its Sample may have failed or upper, not both")
        if any(np.shape(each) not in ((), np.shape(found.time)) for each in found.columns.values()):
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
            raise ParameterError(f"the design {self.head} failed: {kind}{error}", "design") from error


@functools.lru_cache(maxsize=256)
def _example(design: Written) -> Sample:
    """The law is not known yet, so an exponential stands in, which has any parameter and any covariate."""
    from mcgen.designs.lives import Lives

    class AnyLaw(Lives):
        def given(self, /, **columns: "Numeric") -> Lives:
            return self

    law = AnyLaw(builtin("exponential").family, defaultdict(lambda: 1.0, scale=1.0))
    with design.blamed():
        return design.run(np.random.default_rng(0), law)

"""A design that is written as a NumPy function of one replication."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

from mcgen.base.arrays import Floats
from mcgen.base.parameters import Check, Values
from mcgen.base.sample import Filler, Sample
from mcgen.designs.calls import Call, example
from mcgen.designs.design import Design, OwnLaws
from mcgen.designs.settings import spelled
from mcgen.laws.law import Law


@dataclass(frozen=True)
class Written(Design):
    """A user's design. A subclass adds what is known of a built-in one.

    Attributes
    ----------
    under
        The law whose clock it runs by, if that is not the law which it draws from. See `carried`.
    checks, usual_columns
        Those of a built-in design's settings; and the columns by which lists say which procedures take it.
    """

    call: Call
    text: str = field(compare=False)
    under: Law | None = None
    checks: ClassVar[Mapping[str, Check]] = {}
    usual_columns: ClassVar[tuple[str, ...]] = ("upper", "entry", "count")

    @classmethod
    def of(
        cls, name: str, values: Values, function: Callable[..., Sample] | None = None, fingerprint: str = ""
    ) -> Design:
        stated = {key: value for key, value in values.items() if value is not None}
        text = " ".join([name, *(f"{key}={spelled(value)}" for key, value in stated.items())])
        return cls(Call(name, tuple(sorted(stated.items())), fingerprint, function), text)

    @property
    def name(self) -> str:
        """With its settings, since a procedure that names `progressive` means the plain one."""
        return self.text

    @property
    def label(self) -> str:
        return f"{self.text} under {self.under.label}" if self.under else self.text

    @property
    def stream(self) -> str:
        return self.call.name  # So that a p-value does not depend on the unit of time.

    @property
    def fingerprint(self) -> str:  # type: ignore[override]
        return self.call.fingerprint

    @property
    def units(self) -> int | None:
        return self.call.n or None

    @property
    def columns(self) -> tuple[str, ...]:  # type: ignore[override]
        """They may depend on n, so it must be `sized`."""
        return tuple(example(self.call).columns)[1:] if self.call.function else ()

    def sized(self, n: int) -> Self:
        self.most_failures(n)
        return replace(self, call=replace(self.call, n=n))

    def rows(self, n: int) -> int:
        return len(example(replace(self.call, n=n)).time)

    def carried(self, fit: Law, law: Law) -> Self:
        """Any setting may be a time. So it runs under `fit`, and its times then go to those of equal survival."""
        return self if self.pivotal else replace(self, under=fit)

    def survivors(self, failures: Floats, count: int, last: float) -> Floats | None:
        return None if self.columns else failures[:0]

    def arranged(self, values: Floats) -> Sample | None:
        """The rows of an experiment that has measured these values, if they tell it whole."""
        return None

    def filler(self, law: Law, n: int, own: OwnLaws | None = None) -> Filler:
        from mcgen.designs import running

        return running.filler(replace(self.call, n=n), law, own, self.under)

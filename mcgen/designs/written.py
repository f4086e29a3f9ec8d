"""A design that is written as a NumPy function of one replication, and how it fills stacks.

It runs in a traced kernel, or else one replication at a time. The parameters of the laws precede the uniforms in the
kernel's input, so that one trace serves a whole family. The tracer is imported late: a stored lookup does without it.
"""

import contextlib
import functools
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np

from mcgen.base.arrays import LANES, Floats, State, aligned, from_tiles, to_tiles
from mcgen.base.errors import McgenError, McgenWarning, ParameterError, brief
from mcgen.base.parameters import Values
from mcgen.base.sample import Filler, Sample
from mcgen.compiler.primitives import Numeric
from mcgen.compiler.tracing.errors import Untraceable
from mcgen.designs.design import Design, OwnLaws, spelled
from mcgen.laws.family import Family
from mcgen.laws.law import Law

if TYPE_CHECKING:
    from mcgen.compiler.tracing.evaluator import TileFunction
    from mcgen.designs.lives import Lives

# A traced replication takes at most this many uniforms.
_MOST_NUMBERS = 2**22


@dataclass(frozen=True)
class Written(Design):
    """A user's design. A subclass adds what is known of a built-in one.

    Attributes
    ----------
    title, items
        Its name as it is registered, and its settings.
    name
        Those two as a user writes them, since a procedure that names `progressive` means the plain one.
    function
        None for a design that is known only from a file.
    n
        0 until it is `sized`.
    under
        The law whose clock it runs by, if that is not the law which it draws from. See `carried`.
    usual_columns
        Those by which lists say which procedures take it.
    """

    title: str
    items: tuple[tuple[str, Numeric], ...]
    name: str = field(compare=False, default="")
    function: Callable[..., Sample] | None = field(default=None, compare=False, repr=False)
    fingerprint: str = ""
    n: int = 0
    under: Law | None = None
    usual_columns: ClassVar[tuple[str, ...]] = ("upper", "entry", "count")

    @classmethod
    def of(
        cls, title: str, values: Values, function: Callable[..., Sample] | None = None, fingerprint: str = ""
    ) -> Design:
        stated = {key: value for key, value in values.items() if value is not None}
        return cls(title, tuple(sorted(stated.items())), spelled(title, stated), function, fingerprint)

    @property
    def settings(self) -> dict[str, Numeric]:
        """As the function gets them."""
        return {name: np.array(value) if isinstance(value, tuple) else value for name, value in self.items}

    @property
    def label(self) -> str:
        return f"{self.name} under {self.under.label}" if self.under else self.name

    @property
    def stream(self) -> str:
        return self.title  # So that a p-value does not depend on the unit of time.

    @property
    def units(self) -> int | None:
        return self.n or None

    @property
    def columns(self) -> tuple[str, ...]:  # type: ignore[override]
        """They may depend on n, so it must be `sized`."""
        return tuple(self.example(self.n).columns)[1:] if self.function else ()

    def sized(self, n: int) -> Self:
        self.most_failures(n)
        return replace(self, n=n)

    def rows(self, n: int) -> int:
        return len(self.example(n).time)

    def example(self, n: int) -> Sample:
        """A replication that shows the columns and the rows, before the law is known."""
        return _example(replace(self, n=n, under=None))

    def carried(self, fit: Law, law: Law) -> Self:
        """Any setting may be a time. So it runs under `fit`, and its times then go to those of equal survival."""
        return self if self.pivotal else replace(self, under=fit)

    def survivors(self, failures: Floats, count: int, last: float) -> Floats | None:
        return None if self.columns else failures[:0]

    def arranged(self, values: Floats) -> Sample | None:
        """The rows of an experiment that has measured these values, if they tell it whole."""
        return None

    def check(self, law: Law) -> None:
        """Try a user's design here. Its faults and warnings would otherwise arise on a worker, far from its user."""
        if self.fingerprint:
            self.filler(law, self.n)

    def filler(self, law: Law, n: int, own: OwnLaws | None = None) -> Filler:
        from mcgen.laws.sampling import needs_table

        plan = replace(self, n=n, under=None)
        if self.fingerprint and not law.positive and law.tails(np.zeros(1))[0] > 1e-6:
            _check_below_zero(plan)
        laws = [own or OwnLaws.of(law), *([OwnLaws.of(self.under)] if self.under else [])]
        values = np.hstack(np.broadcast_arrays(*(np.array(each.parameters, ndmin=3) for each in laws)))
        standard = law.standard() if needs_table(law) and not own else None
        replication = _Replication(plan, laws[0].family, standard, len(laws) > 1, values[0, :, 0])
        return functools.partial(replication.fill, _kernel(replication), values)

    def run(self, rng: Numeric, law: "Lives", **changed: Numeric) -> Sample:
        """One replication, in which every column has a value for each row."""
        from mcgen.designs.lives import as_array

        assert self.function
        returned = self.function(rng, law, self.n, **self.settings | changed)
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
    def blamed(self, law: Law | None = None) -> Iterator[None]:
        """Report an error as that of the design in this cell, and not as a fault of mcgen's."""
        try:
            with np.errstate(all="ignore"):
                yield
        except Exception as error:
            cell = f"at n={self.n} from {law.label}" if law else f"at n={self.n}"
            cause = error if isinstance(error, McgenError) else f"{type(error).__name__}: {error}"
            raise ParameterError(f"the design {self.name} failed {cell}: {cause}", "design") from error


def _possible(found: Sample) -> Sample:
    """Refuse a plain sample that no experiment could give."""
    if found.failed is not None and not np.isin(found.failed, (0, 1)).all():
        raise McgenError("failed must be true or false for each row")
    if found.upper is not None and (found.upper < found.time).any():
        raise McgenError("upper lies below time; it equals time for a failure, and is inf for a survivor")
    return found


@functools.lru_cache(maxsize=256)
def _example(plan: Written) -> Sample:
    from mcgen.designs.lives import ANY_LAW

    with plan.blamed():
        return _possible(plan.run(np.random.default_rng(0), ANY_LAW))


@functools.lru_cache(maxsize=256)
def _check_below_zero(plan: Written) -> None:
    """An interval from 0 is right for a positive law only. For another it would deny the failures below 0."""
    from mcgen.designs.lives import ANY_REAL_LAW

    if "upper" in plan.columns:
        with plan.blamed():
            found = plan.run(np.random.default_rng(0), ANY_REAL_LAW)
            if found.time[... if found.count is None else found.count > 0].min(initial=np.inf) == 0:
                raise McgenError(
                    "this law has values below 0, so start the first interval at -np.inf, not at 0"
                )


@dataclass(frozen=True)
class _Replication:
    """A design on one family. If it `is_carried`, the values of the law that it runs under follow the true ones.

    A kernel is held against plain NumPy at the values `tried`.
    """

    plan: Written
    family: Family
    standard: Law | None
    is_carried: bool
    tried: Floats = field(compare=False)

    def _sample(self, plan: Written, rng: Numeric, values: Numeric) -> Sample:
        from mcgen.designs.lives import Lives

        law = Lives.of(self.family, values, self.standard)
        if not self.is_carried:
            return plan.run(rng, law)
        clock = Lives.of(self.family, values[len(self.family.names) :])
        if (
            not plan.fingerprint
        ):  # It reads the clock only by this setting, and one number is quicker to carry.
            return plan.run(rng, law, time=law.at_hazard(-clock.logsf(plan.settings["time"])))
        found = plan.run(rng, clock)
        return replace(found, time=law.at_hazard(-clock.logsf(found.time)))

    def plainly(self, rng: Numeric, values: Floats) -> Floats:
        """Its columns, one after another."""
        usual, truth = _example(self.plan), dict(zip(self.family.names, values.tolist(), strict=False))
        with self.plan.blamed(Law.of(self.family, truth)):
            found = _possible(self._sample(self.plan, rng, values))
            if found.time.size != usual.time.size or [*found.columns] != [*usual.columns]:
                raise McgenError(
                    "it must always give the same columns and as many rows; a count of 0 drops one"
                )
        return np.concatenate([*found.columns.values()])

    def traced(self) -> "TileFunction":
        """Raises `Untraceable`."""
        from mcgen.designs.generator import Generator, Recorded

        function = self.plan.function

        def columns(rng: Generator, values: Numeric) -> Numeric:
            """The tracer finds `function` in this closure, and gives it the overrides that take symbols."""
            found = self._sample(replace(self.plan, function=function), rng, values)
            return np.concatenate([*found.columns.values()])

        recorded = Recorded.of(columns, _MOST_NUMBERS, len(self.tried))
        kernel, uniforms = recorded.kernel(), np.random.default_rng(0).random((LANES, recorded.numbers))
        found = kernel(np.hstack([np.tile(self.tried, (LANES, 1)), uniforms]).T[None])[0].T
        plain = [
            self.plainly(Generator(each), self.tried) for each in uniforms[: 1 + 500 // recorded.numbers]
        ]
        if np.isclose(found[: len(plain)], plain, rtol=1e-6, atol=0, equal_nan=True).mean() < 0.999:
            raise Untraceable("the traced kernel's values differed from Python's")
        return kernel

    def _one_by_one(self, given: Floats) -> Floats:
        """What a kernel would give, from each replication's values and the uniforms that seed it."""
        values, seeds = np.hsplit(from_tiles(given), [len(self.tried)])
        generators = map(np.random.default_rng, seeds.view(np.uint64))
        return to_tiles(np.array(list(map(self.plainly, generators, values))))

    def fill(self, kernel: "TileFunction | None", values: Floats, state: State, stack: Sample) -> None:
        from mcgen.designs.generator import SEEDS
        from mcgen.kernels.censoring import sort_rows
        from mcgen.kernels.generator import fill_uniform

        count, known, names = len(stack.time), len(self.tried), _example(self.plan).columns
        fill_uniform(
            state[:4], uniforms := aligned(count, kernel.lengths[0] - known if kernel else SEEDS, LANES)
        )
        given = np.hstack([np.broadcast_to(values, (count, known, LANES)), uniforms])
        found = (kernel or self._one_by_one)(given).reshape(count, len(names), -1, LANES)
        if self.plan.fingerprint:  # A built-in design is in order where that matters.
            sort_rows("failed" in names, found)
        for name, column in zip(names, found.swapaxes(0, 1), strict=True):
            stack.columns[name][...] = column


@functools.lru_cache(maxsize=256)
def _kernel(replication: _Replication) -> "TileFunction | None":
    """None if it cannot be traced, which is said once."""
    first, again = (replication.plainly(np.random.default_rng(0), replication.tried) for _ in range(2))
    with replication.plan.blamed():
        if not np.array_equal(first, again, equal_nan=True):
            raise McgenError("it does not repeat its results; take every random number from its argument rng")
    try:
        return replication.traced()
    except Untraceable as refusal:
        message = f"the design {replication.plan.title} runs as plain Python, which is much slower: {refusal}"
        warnings.warn(message, McgenWarning, stacklevel=2)
        return None

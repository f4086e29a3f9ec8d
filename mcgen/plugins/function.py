"""A user's function with its arguments, and its values as Python computes them. Every route must give those."""

import contextlib
import hashlib
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from mcgen.base.arrays import Floats, from_tiles
from mcgen.base.errors import McgenError, brief
from mcgen.base.sample import Sample
from mcgen.compiler.primitives import Numeric
from mcgen.procedures.formula import Formula

# Marks an exception as the user's own, so that the command line shows it without a traceback.
NOTE = "raised by your function "

# Takes what the function returns and the true value, and gives the number to tally.
Pick = Callable[[Numeric, float], Numeric]


def whole_result(result: Numeric, _truth: float) -> Numeric:
    return result


def call(name: str, function: Callable[..., Numeric], /, *arguments: object, **named: object) -> Numeric:
    """Call a user's function, and mark what it raises as theirs."""
    try:
        return function(*arguments, **named)
    except Exception as error:
        error.add_note(NOTE + name)
        raise


def generator_of(*columns: Floats) -> "np.random.Generator":
    """Random numbers that are seeded by a sample's own bits, so that it does not matter who evaluates it, or when."""
    digest = hashlib.blake2b(b"".join(each.tobytes() for each in columns), digest_size=16).digest()
    return np.random.default_rng(np.frombuffer(digest, "<u4"))


@dataclass(frozen=True)
class UserFunction:
    """A user's function in one cell.

    Attributes
    ----------
    fingerprint, key
        These tell its code from any other, and its arguments from those of any other cell.
    original
        The function as it was written, if `formula` adds nothing to it that numba cannot do.
    ordered, batched
        Whether its samples come sorted; and whether it takes them as the rows of an array.
    generator
        Makes its argument `rng` from a sample's columns, if it takes one.
    parts
        The names of the numbers that it returns, if there are several. `pick` makes one of them.
    """

    name: str
    fingerprint: str
    key: str
    formula: Formula = field(compare=False)
    original: Callable[..., object] | None = field(compare=False)
    ordered: bool = False
    batched: bool = False
    generator: Callable[..., "np.random.Generator"] | None = None
    parts: tuple[str, ...] = ()
    pick: Pick = whole_result
    truth: float = 0.0

    def results(self, stack: Sample, count: int | None = None, *, together: bool = False) -> Floats:
        """What it returns for the first samples, which lie along the last axis. `together` is by one call.

        It gets copies, which it may change.
        """
        formula, stack = self.formula, self.formula.completed(stack)
        columns: list[Numeric] = [from_tiles(stack.time[:, : formula.units_seen])[:count]]
        if formula.takes_flags:
            columns.append(from_tiles(stack.failed)[:count] > 0)
        with np.errstate(all="ignore"):
            results = self._call(*columns) if together else [*map(self._on_one, *columns)]
        with contextlib.suppress(TypeError, ValueError):
            values = np.asarray(results) if together else np.asarray(results).T
            if values.shape == (*self._shape, len(columns[0])) and values.dtype.kind != "c":
                return values.astype(float)
        wanted = f"({', '.join(self.parts)})" if self.parts else "one real number"
        shown = brief(results if together else results[0])
        raise McgenError(f"{self.name} must return {wanted} for each sample, not {shown}")

    def quiet_results(self, stack: Sample, count: int, *, together: bool = False) -> Floats | None:
        """The same, or None, for a trial. Its warnings and errors are not the user's concern."""
        with warnings.catch_warnings(action="ignore"), contextlib.suppress(Exception):
            return self.results(stack, count, together=together)
        return None

    @property
    def picking(self) -> Callable[..., Numeric]:
        """The formula's function, as one that gives the number to tally."""
        function, pick, truth = self.formula.function, self.pick, self.truth
        return lambda x, /, **more: pick(function(x, **more), truth)

    def picked(self, results: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return self.pick(results, self.truth)

    def values(self, stack: Sample, count: int) -> Floats:
        """The numbers to tally, of the first samples."""
        return self.picked(self.results(stack, count))

    def evaluate(self, stack: Sample, out: Floats, *, together: bool = False) -> None:
        """Its evaluator in Python. One call serves all that is picked, such as an interval's width and coverage."""
        results = stack.once((self.fingerprint, self.key), lambda: self.results(stack, together=together))
        out[...] = self.picked(results).reshape(out.shape)

    @property
    def _shape(self) -> tuple[int, ...]:
        return (len(self.parts),) if self.parts else ()

    def _call(self, x: Floats, *failed: Floats) -> Numeric:
        more: dict[str, object] = {"failed": failed[0]} if failed else {}
        if self.generator:
            more["rng"] = self.generator(x, *failed)
        return call(self.name, self.formula.function, x, **more, **self.formula.arguments)

    def _on_one(self, x: Floats, *failed: Floats) -> Numeric:
        """Its result for one sample. It may raise if a group has no failure, and there is then no value."""
        try:
            if self.batched:
                return np.squeeze(self._call(x[None], *(each[None] for each in failed)))
            return self._call(x, *failed)
        except Exception:
            if not failed or all(failed[0][rows].any() for rows in self.formula.groups):
                raise
            return np.full(self._shape, np.nan)

"""A user's function with its arguments: its values in Python, and the faster forms that must give the same.

A form is an evaluator that fills `(tile, output, lane)`.
"""

import contextlib
import functools
import hashlib
import warnings
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, cast

import numpy as np

from mcgen.base.arrays import Floats, from_tiles, to_tiles
from mcgen.base.errors import McgenError, brief
from mcgen.base.sample import Evaluator, Sample
from mcgen.compiler.primitives import Numeric
from mcgen.compiler.tracing.errors import Untraceable
from mcgen.laws.fingerprint import fingerprint
from mcgen.procedures.formula import Inputs

# Marks an exception as the user's own, so that the command line shows it without a traceback.
NOTE = "raised by your function "


@functools.cache
def _written(passed: str) -> Callable[..., Numeric]:
    return eval(f"lambda function, given, x, failed, rng: function({passed})", {"__name__": __name__})


@dataclass(frozen=True)
class Call:
    """A call of a user's function, for one sample's times `x`, its flags `failed`, and a generator `rng`.

    What is `passed` is text in those and in the values `given`, since numba cannot pass on `**arguments`. So every
    route makes the same call, and one compilation serves all values.
    """

    name: str
    function: Callable[..., Numeric]
    passed: str
    given: tuple[object, ...]

    def passing(self, arguments: Mapping[str, object]) -> "Call":
        """The call with further arguments, by name."""
        named = (f"{name}=given[{k}]" for k, name in enumerate(arguments, len(self.given)))
        return replace(
            self, passed=", ".join([self.passed, *named]), given=(*self.given, *arguments.values())
        )

    def __call__(self, x: Numeric, failed: Numeric = None, rng: object = None) -> Numeric:
        try:
            return _written(self.passed)(self.function, self.given, x, failed, rng)
        except Exception as error:
            error.add_note(NOTE + self.name)
            raise


def generator_of(*columns: Floats) -> "np.random.Generator":
    """Random numbers that are seeded by a sample's own bits, so that it does not matter who evaluates it, or when."""
    digest = hashlib.blake2b(b"".join(each.tobytes() for each in columns), digest_size=16).digest()
    return np.random.default_rng(np.frombuffer(digest, "<u4"))


@dataclass(frozen=True, eq=False)
class UserFunction:
    """A user's function in one cell.

    Attributes
    ----------
    has_interval
        Whether it returns `(estimate, lower, upper)`.
    ordered, batched
        Whether its samples come sorted; and whether it takes them as the rows of an array.
    generator
        Makes its argument `rng` from a sample's columns, if it takes one.
    """

    name: str
    fingerprint: str
    call: Call
    inputs: Inputs
    has_interval: bool = False
    ordered: bool = False
    batched: bool = False
    generator: Callable[..., "np.random.Generator"] | None = None
    slack: ClassVar[float] = 1  # How many times the usual rounding a faster form may differ by.

    @functools.cached_property
    def key(self) -> str:
        """Tells its code and its arguments from any others."""
        given = [each.tolist() if isinstance(each, np.ndarray) else each for each in self.call.given]
        return repr((self.fingerprint, self.call.passed, given, self.inputs.sizes, self.inputs.censored))

    @property
    def outputs(self) -> tuple[Hashable, ...]:
        """Where each is found in what it returns. None stands for that itself."""
        return (0, 1, 2) if self.has_interval else (None,)

    def results(self, stack: Sample, count: int | None = None, *, together: bool = False) -> Floats:
        """Python's, as `(sample, output)`, for the first samples. It gets copies: in turn, or `together`."""
        stack = self.inputs.completed(stack)
        columns: list[Numeric] = [from_tiles(stack.time[:, : self.inputs.units_seen])[:count]]
        if self.inputs.takes_flags:
            columns.append(from_tiles(stack.failed)[:count] > 0)
        with np.errstate(all="ignore"):
            results = self._called(*columns) if together else [*map(self._on_one, *columns)]
        samples = len(columns[0])
        shape = (samples, 3) if self.has_interval else (samples,)
        with contextlib.suppress(TypeError, ValueError):
            values = np.asarray(results).T if together else np.asarray(results)
            if values.shape == shape and values.dtype.kind != "c":
                return values.astype(float).reshape(samples, -1)
        wanted = "(estimate, lower, upper)" if self.has_interval else "one real number"
        shown = brief(results if together else results[0])
        raise McgenError(f"{self.name} must return {wanted} for each sample, not {shown}")

    def _called(self, x: Floats, *failed: Floats) -> Numeric:
        return self.call(x, failed[0] if failed else None, self.generator and self.generator(x, *failed))

    def _on_one(self, *columns: Floats) -> Numeric:
        """Its result for one sample. It may raise if a group has no failure, and there is then no value."""
        try:
            if self.batched:
                return np.squeeze(self._called(*(each[None] for each in columns)))
            return self._called(*columns)
        except Exception:
            if len(columns) < 2 or all(columns[1][rows].any() for rows in self.inputs.groups):
                raise
            return [np.nan] * 3 if self.has_interval else np.nan

    def quiet_results(self, stack: Sample, count: int, *, together: bool = False) -> Floats | None:
        """The same, or None, for a trial. Its warnings and errors are not the user's concern."""
        with warnings.catch_warnings(action="ignore"), contextlib.suppress(Exception):
            return self.results(stack, count, together=together)
        return None

    def keeps_notes(self, stack: Sample) -> bool:
        """Whether it holds something of each sample in its attributes, so that it cannot serve two threads."""
        states = set()
        for count in 1, 2:
            self.quiet_results(stack, count)
            states.add(fingerprint(self.call.function))
        return len(states) > 1

    def in_python(self, stack: Sample, out: Floats) -> None:
        out[...] = to_tiles(self.results(stack))

    def in_batches(self, stack: Sample, out: Floats) -> None:
        out[...] = to_tiles(self.results(stack, together=True))

    def traced(self) -> Evaluator:
        if self.generator:
            raise Untraceable("a function with random numbers is not traced")
        return self.inputs.traced(self.call, ordered=self.ordered, outputs=len(self.outputs))

    def _by_numba(self) -> tuple[Callable[..., Numeric], Callable[..., None]]:
        from mcgen.compiler.numba_functions import compiled

        return compiled(self.fingerprint, self.call.function, self.call.passed, self.call.given, self.outputs)

    def in_numba(self, stack: Sample, out: Floats) -> None:
        """numba compiles it, or refuses, at the first call. Only Python can make a generator for each sample."""
        (once, loop), inputs = self._by_numba(), self.inputs
        if self.generator:
            replace(self, call=cast(Call, once)).in_python(stack, out)
        else:
            stack = inputs.completed(stack)
            loop(inputs.units_seen, stack.time, stack.failed if inputs.takes_flags else None, None, out)

"""One replication of a user's experiment, and the three forms that run it: traced, by numba, and in Python.

A traced one takes the engine's uniform numbers as they are. The others get a NumPy generator for each tile of
replications, which those numbers seed. Either way a value does not depend on who computes it, or when.
"""

import contextlib
import hashlib
import math
import numbers
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from types import FunctionType
from typing import Any

import numpy as np

from mcgen.base import progress
from mcgen.base.arrays import LANES, Floats
from mcgen.base.background import interruptible
from mcgen.base.errors import McgenError, brief
from mcgen.base.parameters import plain
from mcgen.base.sample import Sample
from mcgen.compiler.primitives import Numeric
from mcgen.compiler.reflection import is_plain_class
from mcgen.compiler.tracing.errors import Untraceable
from mcgen.compiler.tracing.evaluator import recorded_vector, traced_vector
from mcgen.compiler.tracing.symbols import Symbol
from mcgen.designs.generator import Generator
from mcgen.plugins import routes
from mcgen.plugins.forms import ONE_AT_A_TIME
from mcgen.plugins.function import NOTE, generator_of
from mcgen.plugins.probes import agree
from mcgen.plugins.routes import Route

# From the uniforms of some tiles to their outputs. Both are `(tile, row, lane)`.
Form = Callable[[Floats], Floats]

# A traced replication takes at most this many random numbers. Any other is seeded by two.
_MOST_NUMBERS, _SEEDS = 2**18, 2
# A pilot has a few replications; or more, until one has a value.
_PILOT, _LONGEST_PILOT = 3, 1000
# A solver in a kernel may stop a step sooner than in Python, which shows in the fifth digit of a standard error.
_SLACK = 1e4
_LOOPS: dict[tuple[object, ...], Callable[..., None]] = {}


class _Route(Route):
    @property
    def warning(self) -> str:
        return str(self) if self.path == "python" else ""


def evaluate(key: str, form: Form, place: int, stack: Sample, out: Floats) -> None:
    """The evaluator of one output. One run serves them all."""
    out[...] = stack.once(key, partial(form, stack.time))[:, place]


def _is_nothing(result: object) -> bool:
    return result is None or (isinstance(result, float) and math.isnan(result))


def _is_number(value: object) -> bool:
    if isinstance(value, Symbol | np.ndarray | np.generic):
        return not value.ndim and value.dtype.kind in "biuf"
    return isinstance(value, numbers.Real)


@dataclass(frozen=True, eq=False)
class Replication:
    """An experiment's function with its arguments. `key` tells these from any others."""

    name: str
    key: str
    function: Callable[..., Numeric]
    arguments: Mapping[str, Any]

    def _call(self, rng: object) -> Numeric:
        try:
            with np.errstate(all="ignore"):
                return self.function(rng, **self.arguments)
        except Exception as error:
            error.add_note(NOTE + self.name)
            raise

    @cached_property
    def _pilot(self) -> list[Numeric]:
        """A few results, always the same."""
        rng, results = np.random.default_rng(0), list[Numeric]()
        with warnings.catch_warnings(action="ignore"):
            while len(results) < _PILOT or (all(map(_is_nothing, results)) and len(results) < _LONGEST_PILOT):
                results.append(self._call(rng))
        if all(result is None for result in results):
            raise McgenError(f"{self.name} must return a number, or a mapping of names to numbers, not None")
        return results

    @cached_property
    def keys(self) -> tuple[Any, ...]:
        """The names of its outputs. A lone number is named None."""
        mapping = next((each for each in self._pilot if isinstance(each, Mapping)), None)
        return tuple(plain(f"a key of {self.name}", key) for key in mapping) if mapping else (None,)

    def _outputs(self, result: Numeric) -> list[Numeric]:
        """In the order of `keys`. A bare NaN, or None, is a replication without any value."""
        if _is_nothing(result):
            return [math.nan] * len(self.keys)
        named = result if isinstance(result, Mapping) else {None: result}
        if named.keys() != set(self.keys) or not all(map(_is_number, named.values())):
            raise McgenError(
                f"{self.name} must return a number, or a mapping of the same names to numbers each time, "
                f"not {brief(result)}"
            )
        return [named[key] for key in self.keys]

    @cached_property
    def _piloted(self) -> Floats:
        return np.array(list(map(self._outputs, self._pilot)), float)

    @property
    def digest(self) -> str:
        """A hash of some values, which shows an edit that its code does not: of a file that it reads, say."""
        return hashlib.sha256(self._piloted.astype(np.float32).tobytes()).hexdigest()[:8]

    def centre(self, place: int) -> float:
        """The least in size of the pilot's values, so that no outlier is taken for it."""
        return float(min(filter(math.isfinite, self._piloted[:, place]), key=abs, default=0.0))

    def _of_uniforms(self, generators: list[Generator]) -> Callable[[Numeric], list[Numeric]]:
        """The function to trace, which notes each call's generator. The tracer finds `function` in its closure."""
        function = self.function

        def outputs(uniforms: Numeric) -> list[Numeric]:
            generators.append(rng := Generator(uniforms))
            return self._outputs(function(rng, **self.arguments))

        return outputs

    @cached_property
    def _recorded(self) -> tuple[int, str]:
        """The most numbers that any way through it takes; and why it cannot be traced, if so."""
        generators: list[Generator] = []
        try:
            with warnings.catch_warnings(action="ignore"):
                recorded_vector(self._of_uniforms(generators), _MOST_NUMBERS)
        except Untraceable as refusal:
            return _SEEDS, routes.stopped(refusal)
        return max(_SEEDS, *(rng.used for rng in generators)), ""

    @property
    def numbers(self) -> int:
        return self._recorded[0]

    @property
    def refusal(self) -> str:
        return self._recorded[1]

    def _in_python(self, uniforms: Floats) -> Floats:
        """It may keep notes in its own objects, so it serves one thread at a time."""
        with ONE_AT_A_TIME:
            found = [
                [self._outputs(self._call(rng)) for _ in range(LANES)] for rng in map(generator_of, uniforms)
            ]
        return np.array(found, float).transpose(0, 2, 1)

    def _in_numba(self, uniforms: Floats) -> Floats:
        """Each process compiles its own loop. An argument that is no parameter is left at its default."""
        from mcgen.compiler.numba_functions import compiled_call, over_lanes

        given = {
            name: value
            for name, value in self.arguments.items()
            if not callable(value) and not is_plain_class(type(value))
        }
        if (key := (self.key.partition(" ")[0], self.keys, *given)) not in _LOOPS:
            passed = ", ".join(["x", *(f"{name}=given[{k}]" for k, name in enumerate(given))])
            _LOOPS[key] = over_lanes(compiled_call(self.function, passed), self.keys)
        loop, values = _LOOPS[key], tuple(given.values())
        out, rng = np.empty((len(uniforms), len(self.keys), LANES)), np.random.default_rng(0)
        for seeds, tile in zip(uniforms, out, strict=True):
            rng.bit_generator.state = generator_of(
                seeds
            ).bit_generator.state  # numba is slow to take a new one.
            loop(rng, values, tile)
        return out

    def _guarded(self, uniforms: Floats) -> Floats:
        """If numba's form raises, Python has the last word, and shows the user's own error."""
        with contextlib.suppress(Exception):
            return self._in_numba(uniforms)
        return self._in_python(uniforms)

    def _kernel(self, uniforms: Floats) -> Form | str:
        """A kernel that gives Python's values for these numbers, or the reason why there is none."""
        if self.refusal:
            return self.refusal
        try:
            kernel = traced_vector(self._of_uniforms([]), self.numbers)
        except Untraceable as refusal:
            return routes.stopped(refusal)
        wanted = np.array([self._outputs(self._call(Generator(lane))) for lane in uniforms[0].T], float)
        agrees = all(map(partial(agree, slack=_SLACK), kernel(uniforms)[0], wanted.T))
        return kernel if agrees else "The traced kernel's values differed from Python's"

    def _loop(self, uniforms: Floats, wanted: Floats) -> Form | str:
        """The same for numba."""
        try:
            if not isinstance(self.function, FunctionType):
                raise TypeError("it is no plain function")
            with progress.step(f"compiling {self.name}"):
                found = interruptible(partial(self._in_numba, uniforms))
        except Exception as error:
            return f"numba cannot compile {self.name} ({routes.in_numbas_words(error)})"
        return (
            self._guarded
            if all(map(agree, found[0], wanted[0]))
            else "Compiled by numba, it gave other values"
        )

    @cached_property
    def fastest(self) -> tuple[Form, Route]:
        """The fastest form that gives Python's own values on a trial tile."""
        uniforms, before = (
            np.random.default_rng(0).random((1, self.numbers, LANES)),
            routes.global_generators(),
        )
        with warnings.catch_warnings(action="ignore"):
            if not isinstance(kernel := self._kernel(uniforms), str):
                return kernel, _Route(self.name, "traced")
            wanted, again = self._in_python(uniforms), self._in_python(uniforms)
            if routes.global_generators() != before or not np.array_equal(wanted, again, equal_nan=True):
                raise McgenError(
                    f"{self.name} does not repeat its results. Take every random number from its first argument, "
                    "and pass that on to SciPy as random_state"
                )
            if not isinstance(loop := self._loop(uniforms, wanted), str):
                return loop, _Route(self.name, "numba", (kernel,))
        return self._in_python, _Route(self.name, "python", (kernel, loop))

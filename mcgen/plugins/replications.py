"""One replication of a user's experiment, and the three forms that run it: traced, by numba, and in Python.

A traced one takes the engine's uniform numbers as they are. The others get a NumPy generator for each tile of
replications, which those numbers seed. Either way a value does not depend on who computes it, or when.
"""

import math
import numbers
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from mcgen.base.arrays import LANES, Floats
from mcgen.base.errors import McgenError, brief
from mcgen.base.parameters import plain
from mcgen.base.sample import Sample
from mcgen.compiler.primitives import Numeric
from mcgen.compiler.tracing.errors import Untraceable
from mcgen.compiler.tracing.symbols import Symbol
from mcgen.designs.generator import SEEDS, Generator, Recorded
from mcgen.plugins import routes
from mcgen.plugins.function import call, generator_of
from mcgen.plugins.probes import agree, digest_of
from mcgen.plugins.routes import Route

# From the uniforms of some tiles to their outputs. Both are `(tile, row, lane)`.
Form = Callable[[Floats], Floats]

# A traced replication takes at most this many random numbers.
_MOST_NUMBERS = 2**18
# A pilot has a few replications; or more, until one has a value.
_PILOT, _LONGEST_PILOT = 3, 1000
# A solver in a kernel may stop a step sooner than in Python, which shows in the fifth digit of a standard error.
_SLACK = 1e4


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
    """An experiment's function with its arguments. `key` tells these from any others, and `fingerprint` its code."""

    name: str
    fingerprint: str
    key: str
    function: Callable[..., Numeric]
    arguments: Mapping[str, Any]

    @cached_property
    def _blamed(self) -> str:
        """Its name in an error, with the arguments that tell the cell of a grid."""
        given = ", ".join(f"{name}={brief(value)}" for name, value in self.arguments.items())
        return f"{self.name} at {given}" if given else self.name

    def _call(self, rng: object) -> Numeric:
        with np.errstate(all="ignore"):
            return call(self._blamed, self.function, rng, **self.arguments)

    @cached_property
    def _pilot(self) -> list[Numeric]:
        """A few results, always the same."""
        rng, results = np.random.default_rng(0), list[Numeric]()
        with warnings.catch_warnings(action="ignore"):
            while len(results) < _PILOT or (all(map(_is_nothing, results)) and len(results) < _LONGEST_PILOT):
                results.append(self._call(rng))
        if all(result is None for result in results):
            raise McgenError(
                f"{self._blamed} must return a number, or a mapping of names to numbers, not None"
            )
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
                f"{self._blamed} must return a number, or a mapping of the same names to numbers each time, "
                f"not {brief(result)}"
            )
        return [named[key] for key in self.keys]

    @cached_property
    def _piloted(self) -> Floats:
        return np.array(list(map(self._outputs, self._pilot)), float)

    @property
    def digest(self) -> str:
        return digest_of(self._piloted)

    def centre(self, place: int) -> float:
        """The least in size of the pilot's values, so that no outlier is taken for it."""
        return float(min(filter(math.isfinite, self._piloted[:, place]), key=abs, default=0.0))

    @cached_property
    def recorded(self) -> Recorded | Untraceable:
        """Its trace, or why there is none. The tracer finds `function` in a closure."""
        function = self.function
        try:
            with warnings.catch_warnings(action="ignore"):
                return Recorded.of(
                    lambda rng, _: self._outputs(function(rng, **self.arguments)), _MOST_NUMBERS
                )
        except Untraceable as refusal:
            return Untraceable(*refusal.args)  # Without the frames that it came through.

    @property
    def numbers(self) -> int:
        return self.recorded.numbers if isinstance(self.recorded, Recorded) else SEEDS

    def _in_python(self, uniforms: Floats) -> Floats:
        """It may keep notes in its own objects, so it serves one thread at a time."""
        with routes.ONE_AT_A_TIME:
            found = [
                [self._outputs(self._call(rng)) for _ in range(LANES)] for rng in map(generator_of, uniforms)
            ]
        return np.array(found, float).transpose(0, 2, 1)

    def _in_numba(self, uniforms: Floats) -> Floats:
        from mcgen.compiler.numba_functions import Call

        _, loop = Call(self.arguments).compiled(self.function, self.fingerprint, ["rng"], self.keys)
        out, rng = np.empty((len(uniforms), len(self.keys), 1, LANES)), np.random.default_rng(0)
        for seeds, tile in zip(uniforms, out, strict=True):
            # numba is slow to take a new generator.
            rng.bit_generator.state = generator_of(seeds).bit_generator.state
            loop(0, seeds[None], None, rng, tile)
        return out[:, :, 0]

    def _traced(self, uniforms: Floats) -> Form | None:
        if isinstance(self.recorded, Untraceable):
            raise self.recorded
        kernel = self.recorded.kernel()
        wanted = np.array([self._outputs(self._call(Generator(lane))) for lane in uniforms[0].T], float)
        return kernel if all(map(partial(agree, slack=_SLACK), kernel(uniforms)[0], wanted.T)) else None

    def _by_numba(self, uniforms: Floats) -> Form | None:
        agrees = all(map(agree, self._in_numba(uniforms)[0], self._in_python(uniforms)[0]))
        return partial(routes.or_else, self._in_numba, self._in_python) if agrees else None

    @cached_property
    def fastest(self) -> tuple[Form, Route]:
        """The fastest form that gives Python's own values on a trial tile."""
        uniforms = np.random.default_rng(0).random((1, self.numbers, LANES))
        with warnings.catch_warnings(action="ignore"):
            form, route = routes.compiled_form(
                self.name, partial(self._traced, uniforms), partial(self._by_numba, uniforms)
            )
            if route.path != "traced" and routes.repeated(partial(self._in_python, uniforms)) is None:
                raise McgenError(
                    f"{self.name} does not repeat its results. Take every random number from its first argument, "
                    "and pass that on to SciPy as random_state"
                )
        return (form, route) if form else (self._in_python, route.warned_of())

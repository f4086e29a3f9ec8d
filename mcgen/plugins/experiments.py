"""A user's experiment as a procedure: its arguments are a cell's settings, and `of` picks one of its outputs."""

import contextlib
import math
import numbers
import warnings
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from operator import itemgetter
from typing import Any

import numpy as np

from mcgen.base.arrays import LANES, Floats, from_tiles
from mcgen.base.errors import McgenError, ParameterError, brief, listed, unknown
from mcgen.base.parameters import Parameter, Values, plain, resolve
from mcgen.base.sample import Evaluator, Sample
from mcgen.compiler.primitives import Numeric
from mcgen.compiler.tracing.errors import Untraceable
from mcgen.compiler.tracing.evaluator import Traced
from mcgen.compiler.tracing.symbols import Symbol
from mcgen.designs.generator import SEEDS, Generator, Recorded
from mcgen.plugins import trials
from mcgen.plugins.function import Call, UserFunction, generator_of
from mcgen.plugins.probes import digest_of
from mcgen.plugins.routes import Route
from mcgen.plugins.signature import Signature, refuse_taken
from mcgen.procedures.arguments import Numbers
from mcgen.procedures.cell import Cell, Statement
from mcgen.procedures.formula import Inputs
from mcgen.procedures.roles import Experiment

# These mean something to a statistic's cell, but nothing to an experiment's.
_FREE = """n censored observed_fraction censoring design failed level confidence size resamples bootstrap
nuisance alternative data column status count by lower upper""".split()  # noqa: SIM905
# These are `simulate`'s own, or an axis of its tables.
_TAKEN = {"of", "measures", "probabilities", "tolerance", "out", "backend", "scheduler"}
# A guess at the work of code that is not traced, for each of the numbers that seed it. It makes the blocks short.
_SLOW = 2**12
# A traced replication takes at most this many random numbers.
_MOST_NUMBERS = 2**18
# A pilot has a few replications; or more, until one has a value.
_PILOT, _LONGEST_PILOT = 3, 1000
# Beside the seconds that numba takes to compile, a long trial costs little.
_TILES_FOR_NUMBA = 32


def _is_nothing(result: object) -> bool:
    return result is None or (isinstance(result, float) and math.isnan(result))


def _is_number(value: object) -> bool:
    if isinstance(value, Symbol | np.ndarray | np.generic):
        return not value.ndim and value.dtype.kind in "biuf"
    return isinstance(value, numbers.Real)


def _one_output(
    function: Callable[..., Numeric], key: object, rng: object, /, **arguments: object
) -> Numeric:
    result = function(rng, **arguments)
    return {key: math.nan if _is_nothing(result) else result[key]}


class Replication(UserFunction):
    """An experiment with its arguments, as a function of the engine's uniform numbers.

    One that can be traced takes them as they are. Any other gets a NumPy generator for each tile of replications,
    which they seed. Either way a value does not depend on who computes it, or when.
    """

    slack = 1e4  # A solver in a kernel may stop a step sooner, which shows in the fifth digit of a standard error.

    @cached_property
    def _pilot(self) -> list[Numeric]:
        """A few results, always the same."""
        rng, results = np.random.default_rng(0), list[Numeric]()
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            while len(results) < _PILOT or (all(map(_is_nothing, results)) and len(results) < _LONGEST_PILOT):
                results.append(self.call(None, rng=rng))
        if all(result is None for result in results):
            raise self._refusal(None)
        return results

    @property
    def is_blank(self) -> bool:
        """Whether no replication of the pilot had a value, so that its outputs are not known."""
        return all(map(_is_nothing, self._pilot))

    def _refusal(self, result: object) -> McgenError:
        wanted = "a number, or a mapping of the same names to numbers each time"
        return McgenError(f"{self.call.name} must return {wanted}, not {brief(result)}")

    @cached_property
    def outputs(self) -> tuple[Any, ...]:
        mapping = next((each for each in self._pilot if isinstance(each, Mapping)), None)
        return tuple(plain(f"a key of {self.name}", key) for key in mapping) if mapping else (None,)

    def _listed(self, result: Numeric) -> list[Numeric]:
        """In the order of `outputs`. A bare NaN, or None, is a replication without any value."""
        if _is_nothing(result):
            return [math.nan] * len(self.outputs)
        named = result if isinstance(result, Mapping) else {None: result}
        if named.keys() != set(self.outputs) or not all(map(_is_number, named.values())):
            raise self._refusal(result)
        return [named[key] for key in self.outputs]

    @cached_property
    def piloted(self) -> Floats:
        return np.array(list(map(self._listed, self._pilot)), float)

    @cached_property
    def recorded(self) -> Recorded | Untraceable:
        """Its trace, or why there is none. The tracer finds `call` in a closure."""
        call = self.call
        try:
            with warnings.catch_warnings(action="ignore"):
                return Recorded.of(lambda rng, _: self._listed(call(None, rng=rng)), _MOST_NUMBERS)
        except Untraceable as refusal:
            return refusal.with_traceback(None)

    @property
    def numbers(self) -> int:
        return self.recorded.numbers if isinstance(self.recorded, Recorded) else SEEDS

    def results(self, stack: Sample, count: int | None = None, *, together: bool = False) -> Floats:
        if not isinstance(self._kernel, Untraceable):
            generators: list[object] = [*map(Generator, from_tiles(stack.time))]
        else:
            generators = [rng for rng in map(generator_of, stack.time) for _ in range(LANES)]
        with np.errstate(all="ignore"):
            return np.array([self._listed(self.call(None, rng=rng)) for rng in generators[:count]], float)

    def keeps_notes(self, stack: Sample) -> bool:
        return True

    @cached_property
    def _kernel(self) -> Evaluator | Untraceable:
        try:
            return Traced(self.recorded.kernel()) if isinstance(self.recorded, Recorded) else self.recorded
        except Untraceable as refusal:
            return refusal

    def __getstate__(self) -> object:
        """A worker needs no graph, which may be too deep to pickle."""
        return {name: value for name, value in vars(self).items() if name not in ("recorded", "fastest")}

    def traced(self) -> Evaluator:
        if isinstance(self._kernel, Untraceable):
            raise self._kernel
        return self._kernel

    def in_numba(self, stack: Sample, out: Floats) -> None:
        (_, loop), rng = self._by_numba(), np.random.default_rng(0)
        for seeds, tile in zip(stack.time, out, strict=True):
            # numba is slow to take a new generator.
            rng.bit_generator.state = generator_of(seeds).bit_generator.state
            loop(0, seeds[None], None, rng, tile[None])

    @cached_property
    def fastest(self) -> tuple[UserFunction, Evaluator, Route]:
        tiles = _TILES_FOR_NUMBA if self.numbers == SEEDS else 1
        own = Sample(np.random.default_rng(0).random((tiles, self.numbers, LANES)))
        form, route = trials.choose(self, self, own.first(1), LANES, own)
        if trials.RANDOM in route.reasons:
            raise McgenError(
                f"{self.name} does not repeat its results. Take every random number from its first argument, "
                "and pass that on to SciPy as random_state"
            )
        is_slow = route.path == "python" and not route.error
        return self, form, replace(route, warning=str(route)) if is_slow else route


class UsersExperiment(Experiment):
    def __init__(self, signature: Signature, fingerprint: str) -> None:
        super().__init__(signature.name, signature.summary)
        self.signature, self.fingerprint = signature, fingerprint
        self._own = signature.parameters((), free=_FREE)
        refuse_taken(self.name, _TAKEN & {each.name for each in self._own})
        self.parameters = (*self._own, Parameter("of", plain, None))
        self._replications = lru_cache(maxsize=4096)(self._with_values)

    def _with_values(self, only: object, _kinds: str, *values: object) -> Replication:
        """An error names the arguments, which tell the cell of a grid. In the cache, `_kinds` tell 1 from 1.0."""
        arguments = self.signature.values({p.name: value for p, value in zip(self._own, values, strict=True)})
        given = ", ".join(f"{name}={brief(value)}" for name, value in arguments.items())
        function = self.signature.function
        function = function if only is None else partial(_one_output, function, only)
        call = Call(f"{self.name} at {given}" if given else self.name, function, "rng", ())
        identity = f"{self.fingerprint} {only}"
        return Replication(self.name, identity, call.passing(arguments), Inputs(()), generator=generator_of)

    def replication(self, settings: Values) -> Replication:
        """The function with its arguments. Cells that differ only in `of` get the same one, if it shows its outputs."""
        values = [settings[each.name] for each in self._own]
        kinds = repr([each.written[:1] if isinstance(each, Numbers) else each for each in values])
        whole = self._replications(None, kinds, *values)
        return self._replications(settings.get("of"), kinds, *values) if whole.is_blank else whole

    def _place(self, cell: Cell) -> int:
        return self.replication(cell.settings).outputs.index(cell.settings["of"])

    def outputs(self, given: Values) -> list[Any]:
        keys = self.replication(resolve(self.name, self.parameters, given)).outputs
        return [key for key in keys if key is not None]

    def likely_outputs(self) -> list[Any]:
        """Those at its defaults; or, if it cannot run with those, the words that its code holds."""
        with contextlib.suppress(Exception):
            return self.outputs({})
        constants = getattr(getattr(self.signature.function, "__code__", None), "co_consts", ())
        found = [item for each in constants for item in (each if isinstance(each, tuple) else [each])]
        return [item for item in found if isinstance(item, str)]

    def state(self, words: dict[str, Any]) -> Statement:
        """It has no law. What is kept of the function is dropped if its values have changed, as by a file it reads."""
        kept = self.replication(words)
        if digest_of(replace(kept).piloted) != digest_of(kept.piloted):
            self._replications.cache_clear()
        return Statement(())

    def check_runnable(self, cell: Cell) -> None:
        of, keys = cell.settings["of"], self.replication(cell.settings).outputs
        if of in keys:
            return
        if keys == (None,):
            raise ParameterError(f"{self.name} returns one number, so it takes no of", "of")
        if of is None:
            raise ParameterError(f"{self.name} returns {listed(map(str, keys))}; name one with of", "of")
        raise ParameterError(f"{self.name}: {unknown('output', of, list(map(str, keys)))}", "of")

    def numbers(self, cell: Cell) -> int:
        return self.replication(cell.settings).numbers

    def centre(self, cell: Cell) -> float:
        """The least in size of the pilot's values, so that no outlier is taken for it."""
        values = self.replication(cell.settings).piloted[:, self._place(cell)]
        return float(min(filter(math.isfinite, values), key=abs, default=0.0))

    def cost(self, cell: Cell) -> float:
        return _SLOW if isinstance(self.replication(cell.settings).recorded, Untraceable) else 1

    def kin(self, cell: Cell) -> str:
        return self.replication(cell.settings).key

    def digest(self, cell: Cell) -> str:
        piloted = self.replication(cell.settings).piloted
        return self.fingerprint + self.signature.kinds(cell.settings) + digest_of(piloted)

    def evaluator(self, cell: Cell) -> Evaluator:
        return trials.evaluator(*self.replication(cell.settings).fastest, itemgetter(self._place(cell)))

"""Run a user's function over tiles as it stands: compiled by numba, in batches, or sample by sample."""

import contextlib
import hashlib
import itertools
import threading
import warnings
from collections.abc import Callable, Sized
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from mcgen.base.arrays import Floats, from_tiles
from mcgen.base.errors import McgenError, brief
from mcgen.base.sample import Evaluator, Sample
from mcgen.compiler.primitives import Numeric
from mcgen.compiler.reflection import is_plain_class
from mcgen.procedures.formula import FLAGS, Formula, Split

# Marks an exception as the user's own, so that the command line shows it without a traceback.
NOTE = "raised by the statistic "

# Takes what the function returns and the true value, and gives the number to tally. numba can compile it.
Pick = Callable[[Numeric, float], Numeric]
Result = TypeVar("Result")

_COMPILED: dict[tuple[object, ...], Callable[..., object]] = {}
_ONE_AT_A_TIME = threading.RLock()


def whole_result(result: Numeric, _truth: float) -> Numeric:
    return result


def blaming(name: str, function: Callable[..., Result], *arguments: object) -> Result:
    """Call a user's code, or a kernel made of it."""
    try:
        return function(*arguments)
    except Exception as error:
        error.add_note(NOTE + name)
        raise


def generator_of(*sample: Floats) -> "np.random.Generator":
    """Seeded by the sample's own bits, so that it does not matter who evaluates the sample, or when."""
    digest = hashlib.blake2b(b"".join(each.tobytes() for each in sample), digest_size=16).digest()
    return np.random.default_rng(np.frombuffer(digest, "<u4"))


def _picked(
    function: Callable[..., Numeric], pick: Pick, truth: float, x: Numeric, /, **more: object
) -> Numeric:
    return pick(function(x, **more), truth)


def _is_data(value: object) -> bool:
    return not callable(value) and not is_plain_class(type(value))


def one_by_one(evaluator: Evaluator, samples: Sample, out: Floats) -> None:
    """For a function that keeps something of each sample, which another thread would overwrite."""
    with _ONE_AT_A_TIME:
        evaluator(samples, out)


@dataclass(frozen=True)
class UserFunction:
    """A user's function in one cell. Its evaluators are methods, and so travel to workers with it.

    Attributes
    ----------
    original
        The function as it was written, if `formula` adds nothing to it that numba cannot do.
    cell
        Tells its arguments from those of any other cell.
    generator
        Makes its argument `rng` for a sample, if it takes one.
    """

    name: str
    fingerprint: str
    formula: Formula
    original: Callable[..., object] | None
    cell: str
    batched: bool = False
    generator: Callable[..., "np.random.Generator"] | None = None
    pick: Pick = whole_result
    truth: float = 0.0

    @property
    def picked(self) -> Formula:
        """The formula of the one number that is tallied."""
        return replace(self.formula, function=partial(_picked, self.formula.function, self.pick, self.truth))

    def _call(self, x: Floats, *failed: Floats) -> Numeric:
        more: dict[str, object] = {"failed": failed[0]} if failed else {}
        more |= {"rng": self.generator(x, *failed)} if self.generator else {}
        result = self.formula.function(x, **more, **self.formula.arguments)
        if self.pick is not whole_result and not (isinstance(result, Sized) and len(result) == 3):
            raise McgenError(f"{self.name} takes confidence, so it must return (estimate, lower, upper)")
        return result

    @property
    def groups(self) -> list[slice]:
        """The rows of each of its samples."""
        return [
            slice(*ends) for ends in itertools.pairwise(itertools.accumulate(self.formula.sizes, initial=0))
        ]

    def guarded(self, evaluator: Evaluator, refused: list[int], samples: Sample, out: Floats) -> None:
        """Run a fast form. Where one of the groups `refused` has no failure, it is spared, and there is no value.

        If it raises, Python has the last word: it goes on past a sample without a failure, or shows the error.
        """
        lacking = np.zeros(out.shape, bool)
        for group in refused:
            lacking |= ~samples.failed[:, self.groups[group]].any(axis=1)
        try:
            spared = (
                Sample(samples.time, np.maximum(samples.failed, lacking[:, None]))
                if lacking.any()
                else samples
            )
            evaluator(spared, out)
        except Exception:
            one_by_one(self.in_python, samples, out)
        out[lacking] = np.nan

    def _call_on_one(self, call: Callable[..., Numeric], x: Floats, *failed: Floats) -> Numeric:
        """A function may raise on a sample without a failure, or on two of which one has none."""
        try:
            return call(x, *failed)
        except Exception:
            if not failed or all(failed[0][group].any() for group in self.groups):
                raise
        return np.nan if self.pick is whole_result else [np.nan] * 3

    def _as_batch(self, *sample: Floats) -> Numeric:
        """Each sample has a generator of its own, and so is a batch by itself."""
        return np.squeeze(self._call(*(each[None] for each in sample)))

    def _results(
        self, samples: Sample, count: int | None, call: Callable[..., Numeric] | None = None
    ) -> Floats:
        """A number for each sample, or three rows of them. The function gets copies, which it may change."""
        formula, samples = self.formula, self.formula.completed(samples)
        columns: list[Numeric]
        if formula.takes_flags and samples.failed is not None:
            columns = [from_tiles(samples.time)[:count], from_tiles(samples.failed)[:count] > 0]
        else:
            columns = [from_tiles(samples.time[:, : formula.length])[:count]]
        together = self.batched and not self.generator
        each = partial(self._call_on_one, call or (self._as_batch if self.batched else self._call))
        with np.errstate(all="ignore"):
            try:
                results = blaming(
                    self.name, lambda: self._call(*columns) if together else [*map(each, *columns)]
                )
            except Exception:
                if not together or len(columns) == 1:
                    raise
                together, results = False, blaming(self.name, lambda: [*map(each, *columns)])
        with contextlib.suppress(TypeError, ValueError):
            values = np.asarray(results) if together else np.asarray(results).T
            if values.shape == (3,) * (self.pick is not whole_result) + (len(columns[0]),):
                if values.dtype.kind != "c":
                    return values.astype(float)
        shown = results if together else results[0]
        raise McgenError(f"{self.name} must return one real number for each sample, not {brief(shown)}")

    def _pick(self, results: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return self.pick(results, self.truth)

    def answers(self, samples: Sample, count: int | None = None) -> Floats:
        """Python's own values on the first samples."""
        return self._pick(self._results(samples, count))

    def quiet_answers(self, samples: Sample, count: int | None = None) -> Floats | None:
        """For a trial, whose warnings are not the user's concern. A run reports an error itself."""
        with warnings.catch_warnings(action="ignore"), contextlib.suppress(Exception):
            return self.answers(samples, count)
        return None

    def in_python(self, samples: Sample, out: Floats, call: Callable[..., Numeric] | None = None) -> None:
        """One call serves an interval's width and its coverage."""
        if (key := (self.fingerprint, self.cell, self.batched)) not in samples.shared:
            samples.shared[key] = self._results(samples, None, call)
        out[...] = self._pick(samples.shared[key]).reshape(out.shape)

    def filling_gaps(self, evaluator: Evaluator, samples: Sample, out: Floats) -> None:
        """Ask Python about the samples for which a kernel has no value."""
        evaluator(samples, out)
        tiles, lanes = np.nonzero(np.isnan(out))
        if tiles.size:
            flags = None if samples.failed is None else samples.failed[tiles, :, lanes]
            gaps = Sample(samples.time[tiles, :, lanes], flags).stacked()
            with _ONE_AT_A_TIME:
                out[tiles, lanes] = self.answers(gaps, tiles.size)

    def _passed(self) -> tuple[str, tuple[object, ...]]:
        """The text of the original's arguments, and the values that it calls `given`."""
        formula = self.formula
        # An argument that is no parameter, such as a function, is left at its default.
        plain = {name: each for name, each in formula.arguments.items() if _is_data(each)}
        texts, given = {name: f"given[{k}]" for k, name in enumerate(plain)}, tuple(plain.values())
        if isinstance(split := formula.function, Split):
            given += split.rows[0].stop, split.rows[1].start, split.rows[1].stop
            end_of_x, start_of_y, end_of_y = (f"given[{len(texts) + k}]" for k in range(3))
            parts = f"[:{end_of_x}]", f"[{start_of_y}:{end_of_y}]"
            texts |= {
                name: "failed" + part for name, part in zip(FLAGS, parts, strict=True) if name in split.flags
            }
            samples = ["x" + part for part in parts]
        else:
            texts |= {"failed": "failed"} if formula.takes_flags else {}
            texts |= {"censored": "len(x) - failed.sum()"} if formula.flagged and "censored" in texts else {}
            samples = ["x"]
        texts |= {"rng": f"given[{len(given)}]"} if self.generator else {}
        return ", ".join([*samples, *(f"{name}={text}" for name, text in texts.items())]), given

    def in_numba(self, samples: Sample, out: Floats) -> None:
        """Each process compiles its own copy. Only Python can make a generator, and it then runs the loop."""
        from mcgen.compiler.sample_loop import compiled_call, over_tiles

        assert self.original is not None
        formula, (passed, given), generator = self.formula, self._passed(), self.generator
        if (key := (self.fingerprint, passed, None if generator else self.pick)) not in _COMPILED:
            call = compiled_call(self.original, passed)
            _COMPILED[key] = call if generator else over_tiles(call, self.pick)
        compiled = _COMPILED[key]
        if generator:

            def on_one(x: Floats, *failed: Floats) -> Numeric:
                return compiled(x, failed[0] if failed else None, (*given, generator(x, *failed)))

            return self.in_python(samples, out, on_one)
        samples, length = formula.completed(samples), formula.units_seen
        flags = samples.failed if formula.takes_flags else None
        blaming(self.name, compiled, length, given, self.truth, samples.time, flags, out)

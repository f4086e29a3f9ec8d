"""Run a user's function over tiles as it stands: compiled by numba, in batches, or sample by sample."""

import contextlib
import warnings
from collections.abc import Callable, Sized
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcgen.arrays import Floats, from_tiles
from mcgen.errors import McgenError, brief
from mcgen.samples import Samples
from mcgen.statistics.formula import Formula

# Marks an exception as the user's own, so that the command line shows it without a traceback.
NOTE = "raised by the statistic "

# Takes what the function returns and the true value, and gives the number to tally. numba can compile it.
Pick = Callable[[Any, float], Any]

_LOOPS: dict[tuple[str, Pick], Any] = {}


def whole_result(result: Any, _truth: float) -> Any:
    return result


def blaming(name: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a user's code, or a kernel made of it."""
    try:
        return function(*arguments)
    except Exception as error:
        error.add_note(NOTE + name)
        raise


@dataclass(frozen=True)
class UserFunction:
    """A user's function in one cell. Its evaluators are methods, and so travel to workers with it."""

    name: str
    fingerprint: str
    formula: Formula
    batched: bool = False
    pick: Pick = whole_result
    truth: float = 0.0

    def _call(self, x: Floats, failed: Any = None) -> Any:
        flags = {"failed": failed} if self.formula.takes_flags else {}
        result = self.formula.function(x, **flags, **self.formula.arguments)
        if self.pick is not whole_result and not (isinstance(result, Sized) and len(result) == 3):
            raise McgenError(f"{self.name} takes confidence, so it must return (estimate, lower, upper)")
        return self.pick(result, self.truth)

    def _call_on_one(self, x: Floats, failed: Any = None) -> Any:
        """A sample without a failure has no value, so the function need not allow for one."""
        return self._call(x, failed) if failed is None or failed.any() else np.nan

    def answers(self, samples: Samples, count: int | None = None) -> Floats:
        """Python's own values on the first samples. The function gets copies, which it may change."""
        samples = self.formula.completed(samples)
        columns: list[Any]
        if samples.failed is None:
            columns = [from_tiles(samples.times[:, : self.formula.length])[:count]]
        else:
            columns = [from_tiles(samples.times)[:count], from_tiles(samples.failed)[:count] > 0]
        with np.errstate(all="ignore"):
            if self.batched:
                results = blaming(self.name, self._call, *columns)
            else:
                results = blaming(self.name, list, map(self._call_on_one, *columns))
        with contextlib.suppress(TypeError, ValueError):
            values = np.asarray(results)
            if values.shape == (len(columns[0]),) and values.dtype.kind != "c":
                return values.astype(float)
        shown = results if self.batched else results[0]
        raise McgenError(f"{self.name} must return one real number for each sample, not {brief(shown)}")

    def quiet_answers(self, samples: Samples, count: int | None = None) -> Floats | None:
        """For a trial, whose warnings are not the user's concern. A run reports an error itself."""
        with warnings.catch_warnings(action="ignore"), contextlib.suppress(Exception):
            return self.answers(samples, count)
        return None

    def in_python(self, samples: Samples, out: Floats) -> None:
        out.ravel()[:] = self.answers(samples)

    def in_numba(self, samples: Samples, out: Floats) -> None:
        """Each process compiles its own copy."""
        from mcgen.compiler.sample_loop import over_tiles

        key, formula = (self.fingerprint, self.pick), self.formula
        if key not in _LOOPS:
            _LOOPS[key] = over_tiles(formula.function, self.pick)
        samples, length = formula.completed(samples), formula.n if formula.takes_flags else formula.length
        arguments = tuple(formula.arguments.values())
        blaming(self.name, _LOOPS[key], length, arguments, self.truth, samples.times, samples.failed, out)

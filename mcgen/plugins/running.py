"""Run a user's function over tiles: compiled if numba can, otherwise in batches or sample by sample."""

import contextlib
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mcgen.arrays import LANES, Floats, from_tiles
from mcgen.errors import McgenError, McgenWarning, brief
from mcgen.samples import Samples

# Marks an exception as the user's own, so that the command line shows it without a traceback.
NOTE = "raised by the statistic "

_LOOPS: dict[str, Any] = {}
_WARNED: set[str] = set()


@dataclass(frozen=True)
class UserEvaluator:
    """`mode` is "compiled", "batched" or "plain". A worker process compiles its own copy."""

    name: str
    function: Callable[..., Any]
    fingerprint: str
    observed: int
    arguments: dict[str, Any]
    mode: str

    def loop(self) -> Any:
        from mcgen.kernels.users import over_tiles

        if self.fingerprint not in _LOOPS:
            _LOOPS[self.fingerprint] = over_tiles(self.function)
        return _LOOPS[self.fingerprint]

    def __call__(self, samples: Samples, out: Floats) -> None:
        tiles = samples.times
        try:
            if self.mode == "compiled":
                self.loop()(self.observed, tuple(self.arguments.values()), tiles, out)
            else:
                out.ravel()[:] = self.in_python(from_tiles(tiles[:, : self.observed]))
        except Exception as error:
            error.add_note(NOTE + self.name)
            raise

    def in_python(self, samples: Floats) -> Floats:
        with np.errstate(all="ignore"):
            if self.mode == "batched":
                results = self.function(samples, **self.arguments)
            else:
                results = [self.function(sample, **self.arguments) for sample in samples]
        with contextlib.suppress(TypeError, ValueError):
            values = np.asarray(results)
            if values.shape == (len(samples),) and values.dtype.kind != "c":
                return values.astype(float)
        shown = results if self.mode == "batched" else results[0]
        raise McgenError(f"{self.name} must return one real number for each sample, not {brief(shown)}")


def _attempt(evaluator: UserEvaluator, samples: Floats) -> Floats | None:
    try:
        return evaluator.in_python(samples.copy())
    except Exception:  # The run itself reports it.
        return None


def settled(plain: UserEvaluator, samples: Floats) -> UserEvaluator:
    """Choose the fastest way that gives the function's own answers on a few samples."""
    batched, compiled = replace(plain, mode="batched"), replace(plain, mode="compiled")
    singly, together = _attempt(plain, samples), _attempt(batched, samples)
    if singly is None:
        return plain if together is None else batched
    try:
        with warnings.catch_warnings(action="ignore"):
            compiled(Samples.empty(0, plain.observed), np.empty((0, LANES)))
        return compiled
    except Exception as error:
        lines = [line.strip() for line in str(error).splitlines() if line.strip() and "Failed in" not in line]
    if together is not None and np.allclose(singly, together, rtol=1e-9, atol=0, equal_nan=True):
        return batched
    if plain.fingerprint not in _WARNED:
        _WARNED.add(plain.fingerprint)
        warnings.warn(
            f"numba cannot compile {plain.name} ({(lines or ['no reason given'])[0][:160]}), so it runs as plain "
            "Python, which is much slower. A function of many samples at once (batched=True) avoids that",
            McgenWarning,
            stacklevel=2,
        )
    return plain

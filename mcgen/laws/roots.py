"""Where a rising expression reaches given levels: Newton's method on whole vectors, kept within a bracket."""

from dataclasses import dataclass

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.compiler.algebra import Expression
from mcgen.compiler.batches import Route
from mcgen.compiler.derivatives import derivative
from mcgen.compiler.evaluation import evaluate
from mcgen.compiler.primitives import Numeric

_MOST_STEPS = 200
# Newton's method squares the error, so a miss this small is gone after one more step.
_LAST_MISS = 1e-7
# The logarithm of a cumulative hazard beyond any level. There a slope may have lost all its digits.
_TOO_HIGH = 15.0


@dataclass(frozen=True)
class _Step:
    rising: Expression
    unknown: str
    names: tuple[str, ...]

    def __call__(self, state: Numeric, level: Numeric, *values: Numeric) -> Numeric:
        """The state is the positions, then the bracket's two ends. Those of a finished root have met."""
        size = len(level)
        position, low, high = state[:size], state[size : 2 * size], state[2 * size :]
        known = dict(zip((self.unknown, *self.names), (position, *values), strict=True))
        value, slope = evaluate([self.rising, derivative(self.rising, self.unknown)], known)
        miss, searching = value - level, low < high
        # A formula has no value only far out, where it overflows or has lost its digits.
        short = np.where(np.isnan(value), position < 0, miss < 0)
        low, high = np.where(short, position, low), np.where(short, high, position)
        reach = 4 + 2 * abs(position)
        newton = position - np.clip(miss / slope, -reach, reach)
        bisected = np.clip((low + high) / 2, position - reach, position + reach)
        inside = (newton > low) & (newton < high) & (value < _TOO_HIGH)
        close = (abs(miss) < _LAST_MISS) | ~(high - low > 1e-14 * abs(position))
        moved = np.where(searching, np.where(inside, newton, np.where(close, position, bisected)), position)
        done = close | ~searching
        return np.concatenate([moved, np.where(done, moved, low), np.where(done, moved, high)])


@dataclass(frozen=True)
class Root:
    """An `Iteration` on the levels, and on the values of the variables `names`. It gives those of `unknown`."""

    rising: Expression
    unknown: str
    names: tuple[str, ...]

    def __call__(self, route: Route, level: Floats, *values: Floats) -> Floats:
        size, solvable = level.shape[1], np.isfinite(level + sum(values))
        position = np.where(solvable, 0.0, level + sum(values) * 0)
        ends = np.where(solvable, np.inf, 0.0)
        state = np.concatenate([position, -ends, ends], axis=1)
        for _ in range(_MOST_STEPS):
            state = route.run(_Step(self.rising, self.unknown, self.names), state, level, *values)
            if not (searching := state[:, size : 2 * size] < state[:, 2 * size :]).any():
                break
        return np.where(searching, np.nan, state[:, :size])

"""A user's law, given by its survival function on x > 0."""

import functools
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from mcgen.arrays import Floats
from mcgen.errors import McgenWarning, ParameterError, brief
from mcgen.families.inversion import bisected, inverse_of
from mcgen.families.registry import Tails
from mcgen.parameters import spell

Function = Callable[[Floats], Floats]

# A formula may overflow or lose its digits far out, once no more than this probability lies beyond.
_NEGLIGIBLE = 1e-6
_ROUNDING = 1e-14
_ENDS = "If the law starts or ends at some x, say so with np.clip or np.where"


@dataclass(frozen=True)
class Survival:
    """A user's function as it is now: `fingerprint` stands for its code."""

    name: str
    fingerprint: str
    function: Callable[..., Floats] = field(compare=False)

    def tails(self, x: Floats, /, **values: float) -> Tails:
        return _checked(self, tuple(values.items())).tails(x)

    def quantile(self, p: Floats, q: Floats, /, **values: float) -> Floats:
        return inverse_of(_checked(self, tuple(values.items())))(p, q)


@dataclass(frozen=True, eq=False)
class _Checked:
    """One member of the family. The function is trusted from `low` to `high`, and is 1 and 0 outside."""

    function: Function
    low: float
    high: float

    def tails(self, x: Floats) -> Tails:
        inside = np.clip(self.function(np.clip(x, self.low, self.high)), 0, 1)
        above = np.where(x < self.low, 1.0, np.where(x > self.high, 0.0, inside))
        return 1 - above, above

    def exact(self, p: Floats, q: Floats) -> Floats:
        return bisected(self.tails, p, q, np.full(p.shape, self.low), np.full(p.shape, self.high))


def _on_arrays(function: Callable[..., Floats], values: Mapping[str, float], x: Floats) -> Floats:
    with np.errstate(all="ignore"):
        result = np.asarray(function(x.flatten(), **values))
    if result.shape != (x.size,) or result.dtype.kind not in "fiub":
        raise TypeError(f"it must return one real number for each x, not {brief(result.tolist())}")
    return result.astype(float).reshape(x.shape)


def _one_by_one(function: Callable[..., Floats], values: Mapping[str, float], x: Floats) -> Floats:
    """For a function that uses `math` or `if`. Where NumPy would give NaN or infinity, it raises."""

    def at(point: np.float64) -> float:
        try:
            return float(function(point, **values))
        except (ArithmeticError, ValueError):
            return np.nan

    with np.errstate(all="ignore"):
        return np.array([at(point) for point in x.ravel()]).reshape(x.shape)


def _evaluated(survival: Survival, values: Mapping[str, float], x: Floats) -> tuple[Function, Floats]:
    """The way to call the function, and its values at x. If no way works, raise the error from arrays."""
    on_arrays, one_by_one = (
        functools.partial(way, survival.function, values) for way in (_on_arrays, _one_by_one)
    )
    try:
        return on_arrays, on_arrays(x)
    except (TypeError, ValueError) as error:
        try:
            found = one_by_one(x)
        except Exception:
            raise error from None
        if np.isnan(found).all():
            raise
        return one_by_one, found


def _flaw(x: Floats, s: Floats, limit: float) -> tuple[float, str]:
    """Walk from the middle of the law towards the end where the function should be `limit`.

    Returns the last x that can be trusted, and what is wrong, if anything.
    """
    left = s if limit == 0 else 1 - s  # The probability that lies further out.
    sound = (s >= -_ROUNDING) & (s <= 1 + _ROUNDING) & (np.diff(left, prepend=left[0]) <= _ROUNDING)
    if sound.all():
        hint = ". It must be the probability of exceeding x"
        ends = f"it tends to {s[-1]:.6g}, not {limit:g}, as x {'falls to 0' if limit else 'grows'}{hint}"
        return x[-1], "" if left[-1] < _NEGLIGIBLE else ends
    first = int(sound.argmin())
    if first and left[first - 1] < _NEGLIGIBLE and not abs(left[first]) > _NEGLIGIBLE:
        return x[first - 1], ""
    if np.isnan(s[first]):
        return x[first], f"it has no value at x = {x[first]:.4g}. {_ENDS}"
    if not -_ROUNDING <= s[first] <= 1 + _ROUNDING:
        return x[first], f"it is {s[first]:.6g} at x = {x[first]:.4g}, outside 0 to 1. {_ENDS}"
    (x1, s1), (x2, s2) = sorted((x[i], s[i]) for i in (first - 1, first))
    rises = f"it rises from {s1:.6g} at x = {x1:.4g} to {s2:.6g} at x = {x2:.4g}"
    hint = _ENDS if s1 < 0.01 else "It must be the probability of exceeding x, which never increases"
    return x[first], f"{rises}. {hint}"


def _warn_of_a_jump(named: str, checked: _Checked) -> None:
    p = np.arange(1, 200) / 200
    x = checked.exact(p, p[::-1])
    for tied in x[1:][x[1:] == x[:-1]][:1]:
        before, after = checked.tails(np.array([np.nextafter(tied, 0), tied]))[1]
        hint = ". If that is rounding, write -np.expm1(-x) for 1 - np.exp(-x)" if tied < 1e-9 else ""
        message = (
            f"{named} jumps by {before - after:.2g} at x = {tied:.4g}, so its samples will have ties{hint}"
        )
        warnings.warn(message, McgenWarning, stacklevel=2)


@functools.lru_cache(maxsize=256)
def _checked(survival: Survival, items: tuple[tuple[str, float], ...]) -> _Checked:
    named = " ".join([survival.name, *(f"{key}={spell(value)}" for key, value in items)])
    x = 2.0 ** (np.arange(-16_000, 16_001) / 16)
    try:
        function, s = _evaluated(survival, dict(items), x)
    except Exception as error:
        raise ParameterError(f"{named} failed: {type(error).__name__}: {error}", "distribution") from error
    one, medians = x.size // 2, np.flatnonzero((s[:-1] >= 0.5) & ~(s[1:] >= 0.5))
    middle = min(medians, key=lambda index: abs(index - one), default=one)
    high, above = _flaw(x[middle:], s[middle:], 0)
    low, below = _flaw(x[middle::-1], s[middle::-1], 1)
    if above or below:
        raise ParameterError(f"{named} is not a survival function: {above or below}", "distribution")
    checked = _Checked(function, low, high)
    _warn_of_a_jump(named, checked)
    return checked

"""The probabilities and quantiles of a law that is known only by its function, which is checked first."""

import functools
import math
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.errors import McgenWarning, ParameterError
from mcgen.base.parameters import spell
from mcgen.laws.axis import Axis
from mcgen.laws.calling import blamed, values_at
from mcgen.laws.family import GIVEN, Family, Range, Tails, tails_from
from mcgen.laws.inversion import Inverse, bisected

Function = Callable[[Floats], Floats]

# A formula may overflow or lose its digits far out, once no more than this probability lies beyond.
_NEGLIGIBLE = 1e-6
_ROUNDING = 1e-14
_POINTS_TO_INVERT, _LONG_SECONDS = 400_000, 3
_ENDS = "If the law starts or ends at some x, say so with support=, np.clip or np.where"
_LEVELS_OUT = "not 0, as x grows"
_MEANINGS = {
    "survival": "the probability of exceeding x, which never increases",
    "cdf": "the probability of not exceeding x, which never decreases",
    "cumulative_hazard": "minus the logarithm of the probability of exceeding x",
    "pdf": "a density",
}


class SomeNeverFail(ParameterError):
    """The only flaw of a function is that its survival levels out. It cannot be drawn, but censored data can fit it."""


@dataclass(frozen=True)
class Numerical:
    """A family whose tails and quantiles are found from its function alone. `fingerprint` stands for its code."""

    name: str
    fingerprint: str
    function: Callable[..., Floats] = field(compare=False)
    given: str
    support: Range

    def tails(self, x: Floats, /, **values: float) -> Tails:
        return _checked(self, tuple(values.items())).tails(x)

    def quantile(self, p: Floats, q: Floats, /, **values: float) -> Floats:
        return _checked(self, tuple(values.items())).quantile(p, q)


@dataclass(frozen=True, eq=False)
class Member:
    """One member of the family. `inside` is trusted from `low` to `high`, and nothing lies beyond them."""

    inside: Callable[[Floats], Tails]
    low: float
    high: float

    def tails(self, x: Floats) -> Tails:
        below, above = np.clip(self.inside(np.clip(x, self.low, self.high)), 0, 1)
        beyond, late = (x < self.low) | (x > self.high), x > self.high
        return np.where(beyond, late, below), np.where(beyond, ~late, above)

    def exact(self, p: Floats, q: Floats) -> Floats:
        return bisected(self.tails, p, q, np.full(p.shape, self.low), np.full(p.shape, self.high))

    @functools.cached_property
    def quantile(self) -> Inverse:
        return Inverse(self.exact)


def grid(low: float, high: float) -> Floats:
    """Points at every scale of distance from the ends of the support, or from 0 if it has none."""
    distance = 2.0 ** (np.arange(-16_000, 16_001) / 16)
    origins = [end for end in (low, high) if math.isfinite(end)] or [0.0]
    x = np.unique([origin + side * distance for origin in origins for side in (-1, 1)])
    return x[(x >= low) & (x <= high)]


def _warn_if_slow(named: str, function: Function, x: Floats) -> None:
    started = time.thread_time()
    function(x)
    if (seconds := (time.thread_time() - started) / x.size * _POINTS_TO_INVERT) > _LONG_SECONDS:
        message = (
            f"{named} is slow to compute, so its quantiles may take {seconds:.0f} seconds or more. If it "
            'integrates a density, give that density with @mcgen.distribution(given="pdf"), which is quick'
        )
        warnings.warn(message, McgenWarning, stacklevel=2)


def _flaw(x: Floats, s: Floats, limit: float, given: str) -> tuple[float, str]:
    """Walk from the middle of the law towards the end where the survival `s` should be `limit`.

    Returns the last x that can be trusted, and what is wrong, if anything.
    """
    it, hint = "it" if given == "survival" else "its survival", f"It must be {_MEANINGS[given]}"
    left = s if limit == 0 else 1 - s  # The probability that lies further out.
    sound = (s >= -_ROUNDING) & (s <= 1 + _ROUNDING) & (np.diff(left, prepend=left[0]) <= _ROUNDING)
    if sound.all():
        end = round(x[-1], 300) if abs(x[-1]) < 1e300 else -math.inf
        way = f"not 1, as x falls to {end:g}" if limit else _LEVELS_OUT
        ends = f"{it} tends to {s[-1]:.6g}, {way}. {hint}"
        return x[-1], "" if left[-1] < _NEGLIGIBLE else ends
    first = int(sound.argmin())
    if first and left[first - 1] < _NEGLIGIBLE and not abs(left[first]) > _NEGLIGIBLE:
        return x[first - 1], ""
    if np.isnan(s[first]):
        return x[first], f"it has no value at x = {x[first]:.4g}. {_ENDS}"
    if not -_ROUNDING <= s[first] <= 1 + _ROUNDING:
        return x[first], f"{it} is {s[first]:.6g} at x = {x[first]:.4g}, outside 0 to 1. {_ENDS}"
    (x1, s1), (x2, s2) = sorted((x[i], s[i]) for i in (first - 1, first))
    rises = f"{it} rises from {s1:.6g} at x = {x1:.4g} to {s2:.6g} at x = {x2:.4g}"
    return x[first], f"{rises}. {_ENDS if s1 < 0.01 else hint}"


def _from_probabilities(function: Function, x: Floats, given: str) -> tuple[Member, str]:
    """The law, and what is wrong with it, if anything."""

    def inside(x: Floats) -> Tails:
        return tails_from(given, function(x))

    s = inside(x)[1]
    one, medians = x.size // 2, np.flatnonzero((s[:-1] >= 0.5) & ~(s[1:] >= 0.5))
    middle = min(medians, key=lambda index: abs(index - one), default=one)
    high, above = _flaw(x[middle:], s[middle:], 0, given)
    low, below = _flaw(x[middle::-1], s[middle::-1], 1, given)
    return Member(inside, low, high), (below or above) if _LEVELS_OUT in above else (above or below)


def from_density(density: Function, x: Floats) -> tuple[Member, str]:
    """The law of a density over the grid `x`, and what is wrong with it, if anything."""
    from mcgen.laws.integration import Integral  # NumPy's polynomials are slow to import.

    values, integral = density(x), Integral(density, np.append(x[:-1:4], x[-1]))
    checked, mass = Member(integral.tails, x[0], x[-1]), np.nan_to_num(values * np.gradient(x))
    if mass.min() < -_ROUNDING:
        return checked, f"it is {values[mass.argmin()]:.6g} at x = {x[mass.argmin()]:.4g}. {_ENDS}"
    if not abs(integral.total - 1) < _NEGLIGIBLE:
        hint = "Check its constant and support=. If it is right but very narrow or steep, give its cdf"
        return checked, f"its integral is {integral.total:.7g}, not 1. {hint}"
    return checked, ""


def _warn_of_a_jump(named: str, checked: Member) -> None:
    p = np.arange(1, 200) / 200
    x = checked.exact(p, p[::-1])
    if (ties := x[1:][x[1:] == x[:-1]]).size:
        tied = ties[0]
        before, after = checked.tails(np.array([np.nextafter(tied, 0), tied]))[1]
        hint = ". If that is rounding, write -np.expm1(-x) for 1 - np.exp(-x)" if tied < 1e-9 else ""
        message = (
            f"{named} jumps by {before - after:.2g} at x = {tied:.4g}, so its samples will have ties{hint}"
        )
        warnings.warn(message, McgenWarning, stacklevel=2)


@functools.lru_cache(maxsize=256)
@np.errstate(all="ignore")
def _checked(law: Numerical, items: tuple[tuple[str, float], ...]) -> Member:
    named = " ".join([law.name, *(f"{key}={spell(value)}" for key, value in items)])
    x, function = grid(*law.support), functools.partial(values_at, named, law.function, dict(items))
    if np.isnan(function(x[::125])).all():  # It may refuse these parameters, and say why.
        with blamed(named):
            law.function(x[::125], **dict(items))
    if law.given == "pdf":
        checked, flaw = from_density(function, x)
    else:
        _warn_if_slow(named, function, x[::125])
        checked, flaw = _from_probabilities(function, x, law.given)
    if flaw:
        refusal = SomeNeverFail if _LEVELS_OUT in flaw and checked.tails(x[-1:])[0] > 0 else ParameterError
        raise refusal(f"{named} is not a {GIVEN[law.given]}: {flaw}", "distribution")
    _warn_of_a_jump(named, checked)
    return checked


@functools.lru_cache(maxsize=256)
def _goes_below_zero(family: Family, name: str) -> bool:
    """Whether a parameter that is kept positive only for want of bounds makes a law at a negative value too."""
    if not family.users or name in family.bounds:
        return False
    plain = {each: float(Axis(*family.range_of(each)).value(0.1)) for each in family.names}
    try:
        family.tails(np.ones(1), **plain | {name: -0.5})
    except ParameterError:
        return False
    return True


def ask_if_cut(family: Family, name: str, what: str) -> None:
    """Call this where `what`, such as "estimate", has reached a parameter's least value. It may be nobody's choice."""
    if _goes_below_zero(family, name):
        raise ParameterError(
            f"the {what} of {name} reaches 0. A parameter without bounds is kept positive, but {family.name} is a law "
            f'at negative {name} too. In @mcgen.distribution, write bounds={{"{name}": (-np.inf, np.inf)}} if '
            f'{name} may be negative, or bounds={{"{name}": (0, np.inf)}} if not',
            "distribution",
        )

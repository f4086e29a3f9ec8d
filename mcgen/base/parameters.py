"""Parameters, and the checks that configs, lookups and the command line share.

A check takes a name and a user's value, and returns the value in its one canonical form.
"""

import contextlib
import functools
import math
import numbers
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from mcgen.base.errors import McgenError, ParameterError, brief, unknown

Check = Callable[[str, Any], Any]
Values = Mapping[str, Any]

REQUIRED: Any = ...
DEFAULT_SEED, DEFAULT_REPLICATIONS, DEFAULT_RESAMPLES = 0, 10**6, 999
MOST_N = 100_000
MOST_REPLICATIONS = 10**10


@dataclass(frozen=True)
class Parameter:
    """`listed` marks a parameter whose single value is several numbers, kept as text: `20,1`."""

    name: str
    check: Check
    default: Any = REQUIRED
    listed: bool = False


class UnusedParameter(ParameterError):
    """A parameter that means nothing beside the others given. In a grid, it may be meant for other cells."""


def refusal(name: str, wanted: str, value: object, hint: str = "") -> ParameterError:
    return ParameterError(f"{name} must be {wanted}, not {brief(value)}{hint}", name)


def number(name: str, value: object) -> float:
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        with contextlib.suppress(OverflowError):
            if math.isfinite(value):
                return float(value) + 0.0  # Adding zero turns -0.0 into 0.0.
    spoilt = isinstance(value, str) and re.fullmatch(r"[-+\d.,e]+", value)
    raise refusal(name, "a finite number", value, "; write it without quotes or commas" if spoilt else "")


def unbounded(name: str, value: Any) -> float:
    """A number or an infinity, as the end of a truncated distribution or of a test may be."""
    is_endless = isinstance(value, float | str) and str(value) in ("inf", "-inf")
    return float(value) if is_endless else number(name, value)


def within(low: float, high: float) -> Check:
    def check(name: str, value: object) -> float:
        found = number(name, value)
        if not low <= found <= high:
            raise refusal(name, "positive" if low > 0 >= found else f"between {low:g} and {high:g}", value)
        return found

    return check


positive = within(1e-100, 1e100)
non_negative = within(0, 1e100)


def whole(low: int, high: int) -> Check:
    def check(name: str, value: Any) -> int:
        number(name, value)
        if value != int(value):  # Not its float, which rounds a long seed.
            raise refusal(name, "a whole number", value)
        if not low <= value <= high:
            raise refusal(name, f"at least {low:,}" if value < low else f"at most {high:,}", value)
        return int(value)

    return check


sample_size = whole(1, MOST_N)
replication_count = whole(2, MOST_REPLICATIONS)
resample_count = whole(19, 20_000)
seed_number = whole(0, 2**128)


def probability(name: str, value: Any) -> float:
    if not 0 < number(name, value) < 1:
        hint = f"; for {float(value):g}% write {float(value) / 100:g}" if 1 <= value < 100 else ""
        raise refusal(name, "strictly between 0 and 1", value, hint)
    return float(value)


def choice(*options: str) -> Check:
    def check(name: str, value: object) -> str:
        if not isinstance(value, str) or value not in options:
            raise ParameterError(unknown(name, value, options), name)
        return value

    return check


def plain(name: str, value: Any) -> Any:
    """Accept any number or text, for parameters that only their owner understands."""
    if isinstance(value, str | bool):
        return value
    return int(value) if unbounded(name, value).is_integer() else float(value)


def like(default: object) -> Check:
    """The check for a user's own parameter. A switch stays a switch, a number a number, and a float a float.

    NumPy treats 1 and 1.0 differently: an array that is filled with the first drops the fractions assigned to it.
    """

    def check(name: str, value: Any) -> Any:
        if isinstance(default, bool) and not isinstance(value, bool):
            raise refusal(name, "true or false", value)
        if isinstance(default, float) or isinstance(value, float):
            return unbounded(name, value)
        if type(default) is int and math.isinf(endless := unbounded(name, value)):
            return endless
        return plain(name, value)

    return check


def numbers_in(name: str, value: Any) -> list[float]:
    """Read several numbers, given as a sequence or as text with commas. Infinity is allowed."""
    try:
        items = value.split(",") if isinstance(value, str) else value
        found = [float(item) for item in (items if isinstance(items, Iterable) else [items])]
    except (TypeError, ValueError, OverflowError):
        found = []
    if not found or any(math.isnan(item) for item in found):
        raise refusal(name, "numbers separated by commas", value)
    return found


def critical_region(name: str, value: object) -> tuple[float, ...]:
    """One critical value, or the lower and the upper of a pair."""
    found = numbers_in(name, value)
    if isinstance(value, bool) or len(found) > 2 or found != sorted(set(found)):
        raise refusal(name, "a number, or two with the lower first", value)
    return tuple(number(name, each) for each in found)


def title_of(function: object, name: str | None, what: str) -> str:
    """The name that a user's function is given, or else its own. An object that can be called goes by its class."""
    of_its_class = "" if isinstance(function, functools.partial) else type(function).__name__
    title = name or getattr(function, "__name__", of_its_class)
    if not isinstance(title, str) or not re.fullmatch(r"[^\W\d]\w*", title):
        raise McgenError(f"{brief(title)} cannot name a {what}; give name= with letters, digits and _")
    return title


def scalar(text: str) -> Any:
    """Read an unquoted word. Numbers are decimal: 1e6 and 1_000 are whole, 020 is 20, 5:50 is text."""
    if re.fullmatch(r"[-+]?\d[\d_]{0,60}", text):
        return int(text.replace("_", ""))
    if re.fullmatch(r"\d{1,3}[eE]\+?\d", text):
        return int(float(text))
    if re.fullmatch(r"[-+]?(\d[\d_]*(\.\d*)?|\.\d+)([eE][-+]?\d+)?", text):
        return float(text.replace("_", ""))
    if re.fullmatch(r"(?i:[-+]?\.inf|\.nan)|-?Infinity", text):  # As YAML and JSON write them.
        return float(text.replace(".", ""))
    return {"true": True, "false": False, "null": None, "~": None, "": None}.get(text.lower(), text)


def spell(value: object) -> str:
    """Write a value the one way that keys and labels use: 2, not 2.0."""
    if isinstance(value, list | tuple):
        return ",".join(map(spell, value))
    return repr(float(value)).removesuffix(".0") if isinstance(value, float) else str(value)


def readable(value: object) -> str:
    """`spell`, without the last bits of a float, which are noise in a grid such as np.linspace(0, 1, 11)."""
    return spell(float(f"{value:.15g}") if isinstance(value, float) else value)


def rounded(value: float) -> float:
    """To six digits. A cell's values seed its random numbers, so bits that vary with the unit must not count."""
    return float(f"{value:.6g}")


def label(name: str, parameters: Iterable[Parameter], values: Values) -> str:
    """Name a case by the values that differ from their defaults."""
    changed = [p.name for p in parameters if values[p.name] is not None and values[p.name] != p.default]
    return " ".join([name, *(f"{key}={spell(values[key])}" for key in sorted(changed))])


def resolve(owner: str, parameters: Iterable[Parameter], given: Values) -> dict[str, Any]:
    """Check the given values and fill in the defaults. None counts as not given."""
    known = {parameter.name: parameter for parameter in parameters}
    for name, value in given.items():
        if name not in known and value is not None:
            hint = ". A significance level is called level" if name == "alpha" else ""
            raise ParameterError(f"{owner}: {unknown('parameter', name, known)}{hint}", str(name))
    values = {}
    for name, parameter in known.items():
        if given.get(name) is not None:
            values[name] = parameter.check(name, given[name])
        elif parameter.default is REQUIRED:
            raise ParameterError(f"{owner} needs the parameter {name}", name)
        else:
            values[name] = parameter.default
    return values

"""Numbers with only the digits that their standard errors support, and results as JSON."""

import dataclasses
import json
import math
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np


def decimals(se: float) -> int | None:
    """The place of the error's first digit, or None if there is no error to go by."""
    return -int(f"{se:.0e}".partition("e")[2]) if 0 < se < math.inf else None


def rounded(value: float, se: float) -> str:
    places = decimals(se)
    if places is None or not math.isfinite(value):
        return f"{value:.7g}"
    if -4 < places < 10:
        return f"{round(float(value), places) + 0.0:.{max(places, 0)}f}"
    size = math.floor(math.log10(max(abs(value), se)))
    return f"{value:.{min(max(size + places, 0), 16)}e}" if abs(value) >= 10.0**size else f"0e{-places:+03d}"


def concise(value: float, se: float) -> str:
    """0.9546(7) is 0.9546 with a standard error of 7 in its last digit."""
    places = decimals(se)
    if places is None or not math.isfinite(value):
        return rounded(value, se)
    digits, mark, exponent = rounded(value, se).partition("e")
    return f"{digits}({f'{se:.0e}'[0]}{'' if mark else '0' * -places}){mark}{exponent}"


def number(value: float, digits: int = 6, *, beside: float = math.inf) -> str:
    """As a person would write it: 24,610 or 0.00005, with an exponent only for the very large and small.

    It gets more than `digits` digits where those would hide a difference of `beside`.
    """
    if 0 < beside < abs(value) < math.inf:
        digits = min(max(digits, math.ceil(math.log10(abs(value) / beside)) + 3), 17)
    text = f"{value:.{digits}g}"
    return f"{Decimal(text):,f}" if 1e-6 <= abs(value) < 1e12 else text


def supported(value: float, se: float) -> str:
    """As a person would write it, with the digits that its error supports."""
    text = rounded(value, se)
    if text.startswith("0e"):
        return "0"
    return f"{Decimal(text):,f}" if 1e-6 <= abs(value) < 1e12 else text


def with_error(value: float, se: float) -> str:
    return f"{supported(value, se)} (se {number(se, 1)})" if math.isfinite(value) else f"{value}"


def percent(share: float) -> str:
    return f"{100 * share:g}%"


def span(lower: float, upper: float, errors: Sequence[float] = (0.0, 0.0)) -> str:
    """An interval. A simulated end has the digits that its error supports; `error_of_ends` gives that error."""
    return " to ".join(
        supported(end, se) if se else number(end, beside=upper - lower)
        for end, se in zip((lower, upper), errors, strict=True)
    )


def error_of_ends(records: Iterable[Mapping[str, Any]]) -> str:
    """One sentence on the Monte Carlo errors of some intervals, or nothing if none is simulated.

    Each record has `estimate`, `lower`, `upper`, `lower_se` and `upper_se`.
    """
    shares = [
        each[f"{end}_se"] / abs(each[end] - each["estimate"])
        for each in records
        for end in ("lower", "upper")
        if 0 < each[f"{end}_se"] < math.inf and 0 < abs(each[end] - each["estimate"]) < math.inf
    ]
    if not shares:
        return ""
    most = number(100 * max(shares), 2)
    return f"each end has a Monte Carlo error of at most {most}% of its distance from the estimate"


def interval_record(
    name: str, estimate: float, ends: Sequence[float], errors: Sequence[float] = (0.0, 0.0), **more: object
) -> dict[str, Any]:
    """A row of a table of estimates, under the names that every result's data frame uses."""
    keys = "lower", "upper", "lower_se", "upper_se"
    return {"name": name, "estimate": estimate, **more, **dict(zip(keys, (*ends, *errors), strict=True))}


def record_span(record: Mapping[str, Any]) -> str:
    return span(record["lower"], record["upper"], (record["lower_se"], record["upper_se"]))


def p_text(p: float, se: float, bound: bool) -> str:
    if not bound:
        return with_error(p, se)
    side = "at most" if p < 0.5 else "close to"
    return f"{side} {number(p, 2)} (a bound: the statistic lies beyond every simulated value)"


def plain(result: object) -> Any:
    """JSON has no NaN or infinity, so they become null."""
    if dataclasses.is_dataclass(result):
        names = [f.name for f in dataclasses.fields(result) if f.name[0] != "_"]
        return {name: plain(getattr(result, name)) for name in (*names, *getattr(result, "_later", ()))}
    if isinstance(result, np.ndarray | np.generic):
        return plain(result.tolist())
    if isinstance(result, Mapping):
        return {key: plain(item) for key, item in result.items()}
    if isinstance(result, list | tuple):
        return [plain(item) for item in result]
    return None if isinstance(result, float) and not math.isfinite(result) else result


def as_json(result: object) -> str:
    return json.dumps(plain(result), indent=2)

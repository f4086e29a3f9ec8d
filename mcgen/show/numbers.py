"""Numbers with only the digits that their standard errors support, and results as JSON."""

import dataclasses
import json
import math
from collections.abc import Mapping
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
        return f"{round(value, places) + 0.0:.{max(places, 0)}f}"
    size = math.floor(math.log10(max(abs(value), se)))
    return f"{value:.{min(max(size + places, 0), 16)}e}" if abs(value) >= 10.0**size else f"0e{-places:+03d}"


def concise(value: float, se: float) -> str:
    """0.9546(7) is 0.9546 with a standard error of 7 in its last digit."""
    places = decimals(se)
    if places is None or not math.isfinite(value):
        return rounded(value, se)
    digits, mark, exponent = rounded(value, se).partition("e")
    return f"{digits}({f'{se:.0e}'[0]}{'' if mark else '0' * -places}){mark}{exponent}"


def with_error(value: float, se: float) -> str:
    return f"{rounded(value, se)} (se {se:.1g})" if math.isfinite(value) else f"{value}"


def plain(result: object) -> Any:
    """JSON has no NaN or infinity, so they become null."""
    if dataclasses.is_dataclass(result):
        return {
            f.name: plain(getattr(result, f.name)) for f in dataclasses.fields(result) if f.name[0] != "_"
        }
    if isinstance(result, np.ndarray | np.generic):
        return plain(result.tolist())
    if isinstance(result, Mapping):
        return {key: plain(item) for key, item in result.items()}
    if isinstance(result, list | tuple):
        return [plain(item) for item in result]
    return None if isinstance(result, float) and not math.isfinite(result) else result


def as_json(result: object) -> str:
    return json.dumps(plain(result), indent=2)

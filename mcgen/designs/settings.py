"""The checks of settings that may be several numbers. A float stays one: NumPy treats 1 and 1.0 differently."""

import itertools
import math
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from mcgen.base import parameters as checks
from mcgen.base.parameters import MOST_N, Values, refusal


def has_floats(value: Any) -> bool:
    """Whether it is a float, or several numbers of which one is."""
    return np.size(value) > 0 and np.asarray(value).dtype.kind == "f"


def whole_floats(values: Values, defaults: Values) -> list[str]:
    """Those that are floats, though neither their spelling nor their defaults show it: keys write 1.0 as 1."""
    whole = [name for name, each in values.items() if has_floats(each) and np.all(np.floor(each) == each)]
    return [name for name in whole if not has_floats(defaults[name])]


def _numbers(name: str, value: object, wanted: str) -> tuple[float, ...]:
    """Read a list in which `0*4` is four zeros. It is cut off once it is longer than any sample."""
    items = value.split(",") if isinstance(value, str) else value if isinstance(value, Iterable) else [value]
    found: list[float] = []
    for item in items:
        text = str(int(item) if isinstance(item, bool | np.bool_) else item)
        run = re.fullmatch(r"([^*]+)(?:\*(\d{1,9}))?", text.strip())
        if not run or type(number := checks.scalar(run[1])) not in (int, float):
            raise refusal(name, wanted, value)
        found += [checks.like(None)(name, number)] * min(int(run[2] or 1), MOST_N + 1 - len(found))
    return tuple(found)


def removals(name: str, value: object) -> tuple[int, ...]:
    wanted = "whole numbers such as 2,0*4,3, where 0*4 is four zeros"
    found = _numbers(name, value, wanted)
    if not found or not all(each % 1 == 0 and each >= 0 for each in found):
        raise refusal(name, wanted, value)
    if len(found) + sum(found) > MOST_N:
        raise refusal(name, f"for at most {MOST_N:,} units", value)
    return tuple(map(int, found))


def inspection_times(name: str, value: object) -> tuple[float, ...]:
    times = checks.numbers_in(name, value)
    if len(times) > 1000 or not all(a < b for a, b in itertools.pairwise([0, *times, math.inf])):
        raise refusal(name, "at most 1,000 positive times in rising order", value)
    return tuple(times)


def users_setting(default: object, name: str, value: object) -> object:
    """Check a setting of a user's design: a number, a switch, a word, or several numbers."""
    several = not re.fullmatch(r"[\w.+-]+", value) if isinstance(value, str) else isinstance(value, Iterable)
    if not (several or isinstance(default, tuple)) or type(default) in (bool, int, float):
        return checks.like(default)(name, value)
    found = _numbers(name, value, "a number, one word, or finite numbers with commas")
    if not 0 < len(found) <= MOST_N:
        raise refusal(name, f"from 1 to {MOST_N:,} numbers", value)
    return tuple(map(float, found)) if has_floats(found) or has_floats(default) else found

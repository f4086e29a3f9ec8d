"""The settings of a design: their checks, and how they are written. In a list, `0*4` is four zeros."""

import itertools
import math
import re
from collections.abc import Iterable

from mcgen.base import parameters as checks
from mcgen.base.parameters import MOST_N, Check, refusal, spell


def spelled(value: object) -> str:
    if not isinstance(value, tuple):
        return spell(value)
    runs = [(item, len(list(run))) for item, run in itertools.groupby(value)]
    return ",".join(
        f"{spell(item)}*{length}" if length > 2 else spell([item] * length) for item, length in runs
    )


def _numbers(name: str, value: object, wanted: str) -> tuple[float, ...]:
    """The list is cut off once it is longer than any sample, so that the caller can refuse it."""
    items = value.split(",") if isinstance(value, str) else value if isinstance(value, Iterable) else [value]
    found: list[float] = []
    for item in items:
        run = re.fullmatch(r"([^*]+)(?:\*(\d{1,9}))?", spell(item).strip())
        if not run or type(number := checks.scalar(run[1])) not in (int, float):
            raise refusal(name, wanted, value)
        found += [checks.plain(name, number)] * min(int(run[2] or 1), MOST_N + 1 - len(found))
    return tuple(found)


def removals(name: str, value: object) -> tuple[int, ...]:
    wanted = "whole numbers such as 2,0*4,3, where 0*4 is four zeros"
    found = _numbers(name, value, wanted)
    if not all(isinstance(each, int) and each >= 0 for each in found):
        raise refusal(name, wanted, value)
    if len(found) + sum(found) > MOST_N:
        raise refusal(name, f"for at most {MOST_N:,} units", value)
    if not found:
        raise refusal(name, "a count for each failure", value)
    return tuple(map(int, found))


def inspection_times(name: str, value: object) -> tuple[float, ...]:
    times = checks.numbers_in(name, value)
    if len(times) > 1000 or not all(a < b for a, b in itertools.pairwise([0, *times, math.inf])):
        raise refusal(name, "at most 1,000 positive times in rising order", value)
    return tuple(times)


def like(default: object) -> Check:
    """The check for a setting of a user's design: a number, a switch, a word, or several numbers."""

    def check(name: str, value: object) -> object:
        is_several = (
            not re.fullmatch(r"[\w.+-]+", value) if isinstance(value, str) else isinstance(value, Iterable)
        )
        if not (is_several or isinstance(default, tuple)) or type(default) in (bool, int, float):
            return checks.like(default)(name, value)
        found = _numbers(name, value, "a number, one word, or numbers with commas")
        if not 0 < len(found) <= MOST_N:
            raise refusal(name, f"from 1 to {MOST_N:,} numbers", value)
        return found

    return check

"""The parameters of a user's function, whose kinds only their defaults show."""

import math
from collections.abc import Iterable
from typing import TypeGuard

import numpy as np

from mcgen.base.parameters import Check, like, number, plain, scalar, spell
from mcgen.designs.settings import has_floats, users_setting

# These mean something in a table, in a lookup or on the command line.
_TAKEN = """n censored observed_fraction censoring design value se replications failures size statistic probability
level against confidence measure curve knot name label math store seed jobs alternative resamples bootstrap critical
nuisance plugin json help data column status count where by failed decimal lower upper sheet""".split()  # noqa: SIM905


def is_taken(name: str) -> bool:
    return name in _TAKEN or name.startswith("curve_")


class Numbers(str):
    """Several numbers that are one value, spelled as keys and labels have them: `1,0,2`."""

    written: tuple[float, ...]

    @classmethod
    def of(cls, name: str, value: object) -> "Numbers":
        """From a sequence, a lone number, or text with commas."""
        written = np.asarray(value if is_several(value) else users_setting((), name, value)).tolist()
        made = cls(spell([plain(name, number(name, each)) for each in written]))
        made.written = tuple(written)
        return made

    def like(self, default: object) -> object:
        """The numbers, in the same kind of container as a function's default. All are floats if any is."""
        if not is_several(default):
            return self.written
        items = tuple(map(float, self.written)) if has_floats(default) else self.written
        if items == tuple(default) and has_floats(items) == has_floats(default):
            return default
        if isinstance(default, np.ndarray):
            return np.array(items, np.result_type(default, *items))
        return list(items) if isinstance(default, list) else items


def is_several(value: object) -> TypeGuard[Iterable[float]]:
    """Whether it is a flat sequence of finite numbers."""
    if not isinstance(value, list | tuple | np.ndarray) or getattr(value, "ndim", 1) != 1:
        return False
    return all(
        isinstance(item, int | float | np.number) and not isinstance(item, bool) and math.isfinite(item)
        for item in value
    )


def own_check(default: object) -> Check:
    """Text such as `1,0,2`, which a flag gives, is several numbers too, unless the default is a word."""

    def check(name: str, value: object) -> object:
        if isinstance(value, Numbers):
            return value
        items = value
        if isinstance(value, str) and "," in value and not isinstance(default, str):
            items = [scalar(word.strip()) for word in value.split(",")]
        if isinstance(default, Numbers) or (is_several(items) and type(default) not in (bool, int, float)):
            return Numbers.of(name, items)
        return like(default)(name, value)

    return check

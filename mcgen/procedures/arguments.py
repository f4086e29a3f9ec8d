"""The parameters of a user's function, whose kinds only their defaults show."""

from collections.abc import Iterable
from typing import TypeGuard

import numpy as np

from mcgen.base.parameters import Check, like, number, numbers_in, plain, scalar, spell

# These mean something in a table, in a lookup or on the command line.
_TAKEN = """n censored observed_fraction censoring design value se replications failures size statistic probability
level against confidence measure curve knot name label math store seed jobs alternative resamples bootstrap critical
nuisance plugin json help data column status count where by failed decimal lower upper sheet""".split()  # noqa: SIM905


def is_taken(name: str) -> bool:
    return name in _TAKEN or name.startswith("curve_")


class Numbers(str):
    """Several numbers that are one value, spelled as keys and labels have them: `1,0,2`."""

    @classmethod
    def of(cls, name: str, items: Iterable[object]) -> "Numbers":
        return cls(spell([plain(name, number(name, item)) for item in items]))

    def like(self, default: object) -> object:
        """The numbers, in the same kind of container as a function's default. All are floats if any is."""
        items = [scalar(word) for word in self.split(",") if word]
        if any(isinstance(each, float) for each in (*items, *(default if is_several(default) else ()))):
            items = list(map(float, items))
        if isinstance(default, np.ndarray):
            return np.array(items, np.result_type(default, *items))
        return items if isinstance(default, list) else tuple(items)


def is_several(value: object) -> TypeGuard[Iterable[float]]:
    """Whether it is a flat sequence of finite numbers."""
    if not isinstance(value, list | tuple | np.ndarray) or getattr(value, "ndim", 1) != 1:
        return False
    return all(
        isinstance(item, int | float | np.number) and not isinstance(item, bool) and np.isfinite(item)
        for item in value
    )


def own_check(default: object) -> Check:
    def check(name: str, value: object) -> object:
        if isinstance(default, Numbers):
            return Numbers.of(name, numbers_in(name, value))
        if isinstance(value, Numbers):
            return value
        if is_several(value) and type(default) not in (bool, int, float):
            return Numbers.of(name, value)
        return like(default)(name, value)

    return check

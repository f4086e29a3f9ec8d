"""A law's function as Python runs it: the check on its trace, and the way out where it has none."""

import functools
import math
import warnings
from collections.abc import Callable, Mapping

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.compiler.algebra import Expression
from mcgen.compiler.derivatives import Differenced
from mcgen.compiler.evaluation import evaluate
from mcgen.compiler.primitives import Numeric
from mcgen.compiler.tracing.errors import Untraceable
from mcgen.laws.axis import Axis
from mcgen.laws.calling import values_at
from mcgen.laws.family import Family


def _plain_logs(family: Family, x: Floats, *values: Floats) -> Floats:
    """The logarithms of a family's function, which is called once for each member that the `values` make."""
    assert family.function
    wanted = np.broadcast_shapes(*map(np.shape, (x, *values)))
    shape = wanted or (1,)
    sets = np.broadcast_shapes((1,) * len(shape), *map(np.shape, values))
    x, found = np.broadcast_to(x, shape), np.full(shape, np.nan)
    columns = [np.broadcast_to(each, sets) for each in values]
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        for index in np.ndindex(sets):
            member: dict[str, Numeric] = {
                name: column[index] for name, column in zip(family.names, columns, strict=True)
            }
            part = tuple(k if size > 1 else slice(None) for k, size in zip(index, sets, strict=True))
            if all(map(math.isfinite, member.values())):
                found[part] = values_at(family.name, family.function, member, np.asarray(x[part]))
        return np.log(found).reshape(wanted)


def by_position(family: Family) -> Callable[..., Numeric]:
    """A family's function, as one of x and of the parameters in the order of their names."""
    function, names = family.function, family.names
    assert function
    return lambda x, *values: function(x, **dict(zip(names, values, strict=True)))


def _logs_at_once(family: Family, x: Floats, *values: Floats) -> Floats:
    """`_plain_logs` for a function that takes arrays of parameters too, which spares a call for each member."""
    operands = np.array(np.broadcast_arrays(x, *values), float)
    found, finite = np.full(operands.shape[1:], np.nan), np.isfinite(operands[1:]).all(axis=0)
    # In pieces, since the function may expand each point, as into the terms of a series.
    pieces = np.array_split(operands[:, finite], 1 + found.size // 2**13, axis=1)
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        try:
            found[finite] = np.concatenate([by_position(family)(*piece) for piece in pieces])
        except Exception:  # Called as it was written for, it gives its values or its own error.
            return _plain_logs(family, x, *values)
        return np.log(found)


def _trial_values(axes: Mapping[str, Axis]) -> dict[str, Floats]:
    """A few times, for a few members of the family."""
    members = np.sin(np.outer(np.arange(1, len(axes) + 1), np.arange(1, 6)) ** 2)
    coordinates = [np.linspace(-3, 3, 8)[:, None], *members[1:]]
    return {name: axis.value(each) for (name, axis), each in zip(axes.items(), coordinates, strict=True)}


def _rooms(axes: tuple[Axis, ...], *operands: Floats) -> list[Floats]:
    return [axis.room(each) for axis, each in zip(axes, operands, strict=True)]


def differenced_logs(family: Family, axes: Mapping[str, Axis]) -> Differenced:
    """The logarithm of a family's function, whose operands lie on `axes`, by the quickest way that gives its values."""
    values = _trial_values(axes).values()
    plain = _plain_logs(family, *values)
    agree = np.allclose(_logs_at_once(family, *values), plain, 1e-12, 1e-14, equal_nan=True)
    logs = functools.partial(_logs_at_once if agree and np.isfinite(plain).any() else _plain_logs, family)
    rooms = functools.partial(_rooms, tuple(axes.values()))
    return Differenced(f"{family.name} {family.fingerprint}", logs, (0,) * len(axes), rooms)


def check_trace(traced: Expression, family: Family, axes: Mapping[str, Axis]) -> None:
    """Hold a traced function against Python's own values, for a few members of the family."""
    values = _trial_values(axes)
    plain, (found,) = np.exp(_plain_logs(family, *values.values())), evaluate([traced], values)
    if (np.isfinite(plain) & ~np.isclose(found, plain, rtol=1e-6, atol=1e-9)).any():
        raise Untraceable("its traced form differs from Python's own values")

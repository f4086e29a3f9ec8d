"""The decorator that makes a built-in family of a function."""

import inspect
from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any, SupportsIndex

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.parameters import REQUIRED, Check, Parameter, number, positive, within
from mcgen.compiler.primitives import Numeric
from mcgen.laws.family import POSITIVE, REAL, Family, Range, Tails

FAMILIES: dict[str, Family] = {}

# Below a shape of 0.05, the smallest draws fall under the least double too often to ignore.
shape_range = within(0.05, 1e6)
_CHECKS = {"shape": shape_range, "location": number}
_ROLES = ("shape", "location", "scale")
_SHARES = (np.arange(32) + 0.5) / 32


class _BuiltIn(Family):
    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[Any, ...]:
        """It travels by its name in its module, as a function does, so that a fit can be pickled."""
        return self.name if FAMILIES[self.name] is self else super().__reduce_ex__(protocol)


@cache
def _standard_values(name: str) -> Floats:
    """The z of a family's pivot, at `_SHARES`."""
    family = FAMILIES[name]
    shapes = {each.name: 0.0 if each.name in family.bounds else 1.0 for each in family.parameters}
    x = family.quantile(_SHARES, 1 - _SHARES, **{k: v for k, v in shapes.items() if k not in family.standard})
    return np.log(x) if family.positive else x


def _by_moments(name: str, x: Numeric, failed: Numeric) -> dict[str, Numeric]:
    """Match the mean and sd of the times to those of a test that stops when as large a share has failed."""
    family, z = FAMILIES[name], _standard_values(name)
    assert family.pivot
    location, spread, power, _ = family.pivot
    if failed is not None:
        z = np.minimum(z, np.where(failed.mean() > _SHARES, z, z[1]).max())
    u = np.log(x) if family.positive else x
    s = u.std() / z.std() if spread else 1.0
    centre = u.mean() - s * z.mean()
    return {location: centre if location in family.bounds else np.exp(centre)} | (
        {spread: s**power} if spread else {}
    )


def _tails(name: str, x: Floats, /, **shapes: float) -> Tails:
    from mcgen.laws.formulas import formulas

    law, values = formulas(FAMILIES[name]), shapes | FAMILIES[name].standard
    # Only so far out that nothing is left can a formula be infinity minus infinity.
    return np.exp(np.nan_to_num(law.logcdf(x, values))), np.exp(np.fmax(law.logsf(x, values), -np.inf))


def _inverted(name: str, p: Floats, q: Floats, /, **shapes: float) -> Floats:
    from mcgen.laws.numerical import Numerical

    family = FAMILIES[name]
    assert family.function
    law = Numerical(name, "", family.function, family.given, family.support)
    return law.quantile(p, q, **shapes, **family.standard)


def family(
    given: str,
    quantile: Callable[..., Floats] | None = None,
    support: Range = POSITIVE,
    checks: Mapping[str, Check] | None = None,
    **extras: Any,
) -> Callable[[Callable[..., Floats]], Family]:
    """Register the function below. `extras` are further fields of `Family`.

    A parameter called shape, location or scale plays that role. Any other is positive, unless `checks` differ.
    """

    def register(function: Callable[..., Floats]) -> Family:
        name, (_, *arguments) = function.__name__, inspect.signature(function).parameters.values()
        parameters = tuple(
            Parameter(
                each.name,
                {**_CHECKS, **(checks or {})}.get(each.name, positive),
                REQUIRED if each.default is each.empty else each.default,
            )
            for each in arguments
        )
        fields: dict[str, Any] = {each.name: each.name for each in arguments if each.name in _ROLES} | extras
        if "location" in fields:
            fields["bounds"] = {fields["location"]: REAL}
        if "pivot" in fields:
            fields["start"] = partial(_by_moments, name)
        inverse = quantile or partial(_inverted, name)
        FAMILIES[name] = _BuiltIn(
            name, parameters, inverse, partial(_tails, name), function, given, support, **fields
        )
        vars(FAMILIES[name])["__module__"] = function.__module__
        return FAMILIES[name]

    return register

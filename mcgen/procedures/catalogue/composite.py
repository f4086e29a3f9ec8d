"""A composite null: a family of which some parameters are known, and the others fitted to each sample.

In a cell, `distribution` holds the known values, and `fitted` the true values of the others. Users give both with
the distribution, and `nuisance` says which they are. A lone shape of the four oldest families stands in `shape`.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.errors import ParameterError, listed
from mcgen.base.parameters import REQUIRED, Parameter, Values, number, plain, spell, within
from mcgen.base.sample import Evaluator
from mcgen.designs.notation import NONE
from mcgen.laws.family import Family, log_of
from mcgen.laws.law import Law, distribution_text, family_of, family_to_fit, fitted_text, law
from mcgen.laws.registry import FAMILIES, USERS
from mcgen.laws.scipy_laws import PREFIX
from mcgen.procedures.definition import CENSORED, CENSORING, NUISANCE
from mcgen.procedures.nuisance import FreeFamily, Nuisance, rounded

LONE_SHAPES = "weibull", "lognormal", "gamma", "ged"
_ON_LOGARITHMS = {
    "lognormal": ("mu", "sigma"),
    **dict.fromkeys(["weibull", "loglogistic", "inverse_weibull"], ("scale", "shape")),
}
# Published tables of the gamma go lower than its usual range, and few draws underflow there.
_GAMMA_SHAPES = within(0.025, 1e6)


def null_text(name: str, spec: object) -> str:
    """The check for `distribution`. A law that can only be drawn passes too, as a fully stated null."""
    if not str(spec).startswith(PREFIX):
        try:
            return fitted_text(name, spec)
        except ParameterError:
            if family_of(spec, scipy_first=False)[1].function:
                raise
    return distribution_text(name, spec)


def _cumulative_hazard(whole: Law, x: Floats) -> Floats:
    return -log_of(*whole.tails(np.asarray(x, float))[::-1])


def _family_and_values(text: str) -> tuple[Family, dict[str, float]]:
    """A law that can only be drawn becomes a family with no parameters."""
    if family_of(text, scipy_first=False)[1].function:
        return family_to_fit(text)
    whole = law(text)
    low, high = whole.quantile(np.array([0.0, 1.0]), np.array([1.0, 0.0])).tolist()
    support = low if low > -1e300 else -math.inf, high if high < 1e300 else math.inf
    extras: dict[str, Any] = {"description": whole.description, "fingerprint": whole.fingerprint}
    hazard = partial(_cumulative_hazard, whole)
    return Family(text, (), whole.quantile, whole.tails, hazard, "cumulative_hazard", support, **extras), {}


# Those that follow `distribution`.
PARAMETERS = Parameter("shape", number, None), NUISANCE, Parameter("fitted", plain, None), CENSORED, CENSORING


def position_and_spread(family: Family) -> tuple[str, str]:
    """The parameters that only shift and stretch a law, or its logarithm. Either may be empty."""
    return (not family.users and _ON_LOGARITHMS.get(family.name)) or (family.location, family.scale)


def is_distribution_free(values: Values) -> bool:
    return values["censoring"] == NONE or values["censoring"].distribution_free


def _read(text: object) -> dict[str, float]:
    pairs = [word.partition("=") for word in str(text or "").replace(",", " ").split()]
    try:
        return {name: float(value) for name, _, value in pairs}
    except ValueError:
        raise ParameterError(f"write fitted like 'a=1.5,b=2', not {text!r}", "fitted") from None


def _written(values: Mapping[str, float], between: str) -> str:
    return between.join(f"{name}={spell(values[name])}" for name in sorted(values))


def _stated(values: Values) -> tuple[Family, dict[str, float], dict[str, float]]:
    """A cell's family, its known values, and the true values of those that are fitted."""
    family, known = _family_and_values(values["distribution"])
    true = _read(values["fitted"])
    if values["shape"] is not None:
        (true if values["nuisance"] == "estimated" else known)[family.shape] = values["shape"]
    return family, known, true


def _store(values: dict[str, Any], name: str, known: dict[str, float], true: dict[str, float]) -> None:
    shape = FAMILIES[name].shape if name in LONE_SHAPES else ""
    lone = (known | true).keys() == {shape} and (values["nuisance"] == "estimated") == bool(true)
    values["shape"] = (known | true)[shape] if lone else None
    values["distribution"] = name if lone else f"{name} {_written(known, ' ')}".strip()
    values["fitted"] = None if lone else _written(true, ",") or None


def has_code(values: Values) -> bool:
    """A file may hold a user's law without its plugin."""
    name = values["distribution"].split()[0]
    return name in FAMILIES or name in USERS


def _fit_shape(values: Values) -> Evaluator:
    family, _ = family_to_fit(values["distribution"])
    return FreeFamily(family).estimator(family.shape, values)


class Composite(Nuisance):
    """The null of a test of fit, whose statistic is the same at any position and spread."""

    def __init__(self) -> None:
        super().__init__("shape", _fit_shape)

    def held(self, values: Values, family: Family) -> dict[str, float]:
        """What the null says beyond the known values."""
        return {}

    def ignored(self, values: Values, family: Family) -> tuple[str, ...]:
        """The parameters that do not affect the statistic's null distribution, unless censoring is by the clock."""
        return position_and_spread(family)

    def free_family(self, values: Values) -> FreeFamily:
        family, known, _ = _stated(values)
        return FreeFamily(family, tuple((known | self.held(values, family)).items()))

    def fitted_family(self, values: Values) -> FreeFamily | None:
        found = self.free_family(values)
        return found if found.free else None

    def estimated_family(self, values: Values) -> FreeFamily:
        """What the statistic fits. A bootstrap's fits start from the law that it draws from."""
        family, known, true = _stated(values)
        found = FreeFamily(family, tuple(known.items()))
        if not true or not found.is_climbed:
            return found
        return replace(found, start=tuple(item for item in self.null(values).items if item[0] not in known))

    def cost(self, values: Values) -> float:
        """The general solver's, in draws for each unit."""
        return 30 if not has_code(values) or self.estimated_family(values).is_climbed else 1

    def _mattering(self, values: Values) -> list[str]:
        found = self.free_family(values)
        return [name for name in found.free if name not in self.ignored(values, found.family)]

    def needs_bootstrap(self, values: Values) -> bool:
        """Under censoring by the clock, true values that are given matter too."""
        given = values["nuisance"] == "estimated"
        return bool(self._mattering(values)) or (given and not is_distribution_free(values))

    def given(self, values: dict[str, Any]) -> dict[str, float]:
        """The values that come with the distribution, and beside it."""
        if values["shape"] is None:
            return _read(values["distribution"].partition(" ")[2])
        family, given = family_to_fit(values["distribution"])
        if not family.shape:
            raise ParameterError(f"{family.name} has no single shape parameter; leave shape out", "shape")
        if given.setdefault(family.shape, values["shape"]) != values["shape"]:
            raise ParameterError(
                f"give the {family.shape} with the distribution or as shape, not both", "shape"
            )
        if family.name == "gamma":
            _GAMMA_SHAPES("shape", values["shape"])
        else:
            family_to_fit({"distribution": family.name} | given)
        return given

    def settle(self, values: dict[str, Any]) -> None:
        """What is left out is fitted. What the null distribution does not depend on stays out of the cell's name."""
        name = values["distribution"].split()[0]
        if name == "uniform" or not name.isidentifier():  # It can only be drawn.
            if values["nuisance"] == "estimated" or values["shape"] is not None or values["fitted"]:
                family_to_fit(values["distribution"])  # This refuses it, with the reason.
            return
        given = self.given(values)
        known, true = given, _read(values["fitted"])
        if values["nuisance"] == "estimated" and not true:
            known, true = {}, given
        values["nuisance"] = "estimated" if true else "known"
        _store(values, name, known, true)
        if not has_code(values):
            values["nuisance"] = "estimated" if true or not known else "known"
            return
        if values["fitted"]:
            family_to_fit({"distribution": name} | true)
            if both := sorted(known.keys() & true.keys()):
                raise ParameterError(f"{listed(both)} cannot be both known and fitted", "fitted")
        bootstrap = self.needs_bootstrap(values)
        if not bootstrap or is_distribution_free(values):
            true = {key: value for key, value in true.items() if key in self._mattering(values)}
        values["nuisance"] = "estimated" if bootstrap else "known"
        _store(values, name, known, true)

    def null(self, values: Values) -> Law:
        """Where a cell does not give a parameter, it has its default, or else the value 1."""
        family, known, true = _stated(values)
        stated = true | known | self.held(values, family)
        items = (
            (each.name, stated.get(each.name, 1.0 if each.default is REQUIRED else each.default))
            for each in family.parameters
        )
        return Law(family.name, tuple(items), family)

    def missing(self, values: Values) -> list[str]:
        if not has_code(values):
            return []
        return [name for name in self._mattering(values) if name not in _stated(values)[2]]

    def estimates(self, values: Values, times: Floats, failed: Floats) -> dict[str, float]:
        fit = self.free_family(values).fit(times, failed > 0)
        return {name: float(fit.parameters[name]) for name in self._mattering(values)}

    def at(self, values: Values, estimates: Mapping[str, float]) -> dict[str, Any]:
        (family, known, _), cell = _stated(values), dict(values)
        _store(cell, family.name, known, {name: rounded(value) for name, value in estimates.items()})
        return cell

    def without(self, values: Values) -> Values:
        return {**values, "shape": None, "fitted": None}

    def filled(self, values: Values) -> Values:
        return values

    def is_single(self, values: Values) -> bool:
        return values["distribution"] in LONE_SHAPES


def in_words(members: FreeFamily) -> str:
    """A family, with all that is free in it and all that is not."""
    family, (low, high) = members.family, members.family.support
    words = {"scale": "mean"} if family.name == "exponential" else {}
    parts = [f"{words.get(name, name)} {value:g}" for name, value in members.known]
    if not members.free:
        return Law(family.name, members.known, family).description
    words |= {"mu": "scale"} if family.name == "lognormal" and members.known else {}
    parts.append("any " + listed([words.get(name, name) for name in members.free]))
    where = f" between {low:g} and {high:g}" if high < math.inf else f" on x > {low:g}" * (low > -math.inf)
    return f"some {family.title or family.name} distribution{where}, with {listed(parts)}"

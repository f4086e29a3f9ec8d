"""Null hypotheses: how users state them, and how results word them.

A value that is given is known, and a parameter that is left out is free. With `nuisance: estimated` all are free,
and the values are those from which the null is drawn. `fitted` gives such values beside known ones.
"""

import math
from collections.abc import Mapping
from typing import Any

from mcgen.base.errors import ParameterError, listed
from mcgen.base.parameters import Parameter, choice, number, plain
from mcgen.laws.family import Family
from mcgen.laws.law import BY_NAME, distribution_text, family_of, family_to_fit, law, member
from mcgen.laws.model import Model
from mcgen.laws.registry import USERS
from mcgen.procedures.cell import Statement

SHAPE, FITTED = Parameter("shape", number, None), Parameter("fitted", plain, None)
NUISANCE = Parameter("nuisance", choice("known", "estimated"), "known")
# For each tail, how the alternative stands to the value under test.
RELATIONS = {"both": "differs from", "lower": "is less than", "upper": "is greater than"}
ANOTHER = "they follow another distribution"
_OF_SCIPY = {"norm": "normal", "expon": "exponential", "weibull_min": "weibull", "lognorm": "lognormal"}
_OF_SCIPY |= {"fisk": "loglogistic", "invweibull": "inverse_weibull"}
_OF_SCIPY |= {"halfnorm": "half_normal", "gumbel_r": "gumbel"}
_ON_LOGARITHMS = dict.fromkeys(["weibull", "loglogistic", "inverse_weibull"], ("scale", "shape"))
_ON_LOGARITHMS["lognormal"] = "mu", "sigma"


def distribution(default: str) -> Parameter:
    return Parameter("distribution", distribution_text, default)


def _to_fit(name: str, spec: object) -> object:
    """SciPy's laws are never fitted, so its name for a built-in family would quietly state another null."""
    head = next(iter(spec.split()), "") if isinstance(spec, str) and "scale" not in spec else ""
    if head in _OF_SCIPY and head not in USERS and not BY_NAME.get():
        way = f"For SciPy's law, with nothing fitted, write scipy.{head}"
        raise ParameterError(f"did you mean {_OF_SCIPY[head]!r}? {way}", name)
    return distribution_text(name, spec)


FAMILY = Parameter("distribution", _to_fit, "normal")


def position_and_spread(family: Family) -> tuple[str, str]:
    """The parameters that only shift and stretch a law, or its logarithm. Either may be empty."""
    return (not family.users and _ON_LOGARITHMS.get(family.name)) or (family.location, family.scale)


def null(family: Family, known: Mapping[str, float], true: Mapping[str, float] | None = None) -> Statement:
    """The hypothesis that some member has the `known` values. `true` holds those of others, in a simulation."""
    values = {**(true or {}), **known}
    unstated = frozenset(family.names - values.keys())
    return Statement((member(family, values),), Model(family, dict(known)), unstated)


def given_null(family: Family, given: Mapping[str, float], nuisance: str) -> Statement:
    return null(family, {}, given) if nuisance == "estimated" else null(family, given)


def whole_null(spec: object) -> Statement:
    """That of a law which can only be drawn. What is left out has its default."""
    whole, given = law(spec), family_of(spec)[2]
    return Statement((whole,), Model(whole.family, whole.values), frozenset(whole.values.keys() - given))


def _true_values(text: object) -> dict[str, float]:
    pairs = [word.partition("=") for word in str(text or "").replace(",", " ").split()]
    try:
        return {name: float(value) for name, _, value in pairs}
    except ValueError:
        raise ParameterError(f"write fitted like 'a=1.5,b=2', not {text!r}", "fitted") from None


def composite_null(words: dict[str, Any]) -> Statement:
    """Take `distribution`, `shape`, `nuisance` and `fitted` out of the words."""
    spec, shape, nuisance = words.pop("distribution"), words.pop("shape"), words.pop("nuisance")
    true, (_, family, given) = _true_values(words.pop("fitted")), family_of(spec)
    if family.function is None and nuisance == "known" and shape is None and not true:
        return whole_null(spec)
    if both := sorted(given.keys() & true.keys()):
        raise ParameterError(f"{listed(both)} cannot be both known and fitted", "fitted")
    family, values = family_to_fit({"distribution": spec} | true, shape)
    if not true:
        return given_null(family, values, nuisance)
    return null(family, {name: values[name] for name in values if name not in true}, values)


def in_words(model: Model, any_origin: bool) -> str:
    """A family, with all that is free in it and all that is not."""
    family, (low, high) = model.family, model.family.support
    if not model.free:
        return member(family, model.fixed).description
    words = {"scale": "mean"} if family.name == "exponential" else {}
    parts = [f"{words.get(name, name)} {value:g}" for name, value in model.fixed.items()]
    if family.name == "lognormal" and model.fixed:
        words["mu"] = "scale"
    free = ["origin", *model.free] if any_origin else model.free
    parts.append("any " + listed([words.get(name, name) for name in free]))
    above = f" on x > {low:g}" if low > -math.inf and not any_origin else ""
    where = f" between {low:g} and {high:g}" if high < math.inf else above
    return f"some {family.title or family.name} distribution{where}, with {listed(parts)}"

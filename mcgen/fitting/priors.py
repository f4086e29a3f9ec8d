"""Priors: one distribution for every parameter, or one for each."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mcgen.base.errors import ParameterError, listed, unknown
from mcgen.base.parameters import positive, resolve
from mcgen.fitting.quadrature import MOST_DIMENSIONS
from mcgen.laws.axis import Axis
from mcgen.laws.family import POSITIVE, Family
from mcgen.laws.law import Law, distribution_text, family_of, law
from mcgen.laws.regression import Regression


def by_parameter(given: object) -> Mapping[str, object] | None:
    """A mapping is also written `a: gamma shape=2; b: lognormal`."""
    if isinstance(given, str) and re.match(r"[^:;]+:\s+[\w.]+(?![\w.]*=)", given):
        return {name.strip(): spec for name, _, spec in (part.partition(":") for part in given.split(";"))}
    return given if isinstance(given, Mapping) and "distribution" not in given else None


def prior_text(name: str, given: object) -> str:
    """The check for the parameter `prior`."""
    each = by_parameter(given)
    if each is None:
        return distribution_text(name, given)
    if not each:
        raise ParameterError("the prior names no parameter", name)
    return "; ".join(f"{key}: {distribution_text(name, each[key])}" for key in sorted(each, key=str))


def _law(spec: object) -> Law:
    """A prior is never drawn from, so it may be vaguer than a sampler allows, as `gamma shape=0.001` is."""
    name, family, given = family_of(spec)
    if family.users or family.function is None:
        return law(spec)
    free = [
        replace(each, check=positive) if family.range_of(each.name) == POSITIVE else each
        for each in family.parameters
    ]
    return Law(name, tuple(resolve(name, free, given).items()), family)


class Prior(NamedTuple):
    """Of one parameter. Its `axis` ends where either the parameter's range or the prior's support does."""

    law: Law
    axis: Axis


def _prior(spec: object, name: str, family: Family) -> Prior:
    try:
        chosen = _law(spec)
    except ParameterError as error:
        raise ParameterError(f"the prior of {name}: {error}", "prior") from None
    shares, (least, most) = np.array([0.0, 1.0]), family.range_of(name)
    ends = np.array(chosen.family.support) if chosen.family.function else chosen.quantile(shares, 1 - shares)
    # A bisection ends at the largest number, where it means infinity.
    low, high = np.where(abs(ends) < 1e290, ends, [-np.inf, np.inf]).tolist()
    if low < least:
        from mcgen.laws.numerical import ask_if_cut

        ask_if_cut(family, name, "prior")
    if max(low, least) >= min(high, most):
        raise ParameterError(
            f"the prior {chosen.label} gives no chance to any value that {name} can have", "prior"
        )
    return Prior(chosen, Axis(max(low, least), min(high, most)))


def priors_of(given: object, family: Family, free: tuple[str, ...]) -> dict[str, Prior]:
    """For each of the free parameters, in their order."""
    if given is None:
        raise ParameterError("bayes needs a prior, such as 'gamma shape=2 scale=1'", "prior")
    each = by_parameter(given)
    if each is None and isinstance(family, Regression):
        raise ParameterError(f"no one prior suits {listed(free)}; give each its own, by its name", "prior")
    each = dict.fromkeys(free, given) if each is None else each
    if strange := each.keys() - set(free):
        raise ParameterError(f"prior: {unknown('parameter', strange.pop(), free)}", "prior")
    if missing := [name for name in free if name not in each]:
        raise ParameterError(f"the prior leaves out {listed(missing)}; each parameter needs one", "prior")
    if len(free) > MOST_DIMENSIONS:
        raise ParameterError(f"bayes takes at most {MOST_DIMENSIONS} parameters, not {len(free)}", "method")
    return {name: _prior(each[name], name, family) for name in free}

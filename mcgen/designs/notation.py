"""A design as users write it: text such as `type1 share=0.2`, or a mapping with the key `scheme`."""

import itertools
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

from mcgen.base import parameters as checks
from mcgen.base.errors import ParameterError, brief, unknown
from mcgen.base.parameters import MOST_N, Parameter, refusal
from mcgen.designs.design import COMPLETE, Design
from mcgen.designs.schemes import Inspections, Progressive, Random, Stopped, TypeTwo

NONE = COMPLETE.name


def _removals(name: str, value: object) -> tuple[int, ...]:
    items = value.split(",") if isinstance(value, str) else value if isinstance(value, Iterable) else [value]
    removals: list[int] = []
    for item in items:
        run = re.fullmatch(r"(\d{1,9})(?:\*(\d{1,9}))?", checks.spell(item).strip())
        if not run:
            raise refusal(name, "whole numbers such as 2,0*4,3, where 0*4 is four zeros", value)
        removals += [int(run[1])] * min(int(run[2] or 1), MOST_N + 1)
        if len(removals) + sum(removals) > MOST_N:
            raise refusal(name, f"for at most {MOST_N:,} units", value)
    if not removals:
        raise refusal(name, "a count for each failure", value)
    return tuple(removals)


def inspection_times(name: str, value: object) -> tuple[float, ...]:
    times = checks.numbers_in(name, value)
    if len(times) > 1000 or not all(a < b for a, b in itertools.pairwise([0, *times, math.inf])):
        raise refusal(name, "at most 1,000 positive times in rising order", value)
    return tuple(times)


_LIMIT = Parameter("time", checks.number, None), Parameter("share", checks.probability, None)
_FAILURES = Parameter("failures", checks.whole(1, MOST_N))
_TIMES = Parameter("times", checks.choice("exponential", "uniform"), "exponential")

DESIGNS: dict[str, tuple[type[Design], tuple[Parameter, ...]]] = {
    "type1": (Stopped, _LIMIT),
    "type2": (TypeTwo, (_FAILURES,)),
    "hybrid": (Stopped, (_FAILURES, *_LIMIT)),
    "progressive": (Progressive, (Parameter("removals", _removals, listed=True),)),
    "random": (Random, (Parameter("share", checks.probability), _TIMES)),
    "inspections": (Inspections, (Parameter("times", inspection_times, listed=True),)),
}


def title(name: str) -> str:
    """What a sentence calls that kind of design."""
    titles = {
        "type1": "Type-I",
        "type2": "Type-II",
        **{name: name for name in ("hybrid", "progressive", "random")},
    }
    return f"{titles[name]} censoring" if name in titles else name


def parts(spec: object) -> tuple[str, dict[str, Any]]:
    """The scheme's name, and its settings as they were given."""
    if isinstance(spec, Mapping) and "scheme" in spec:
        name, given = parts(spec["scheme"])
        return name, given | {key: value for key, value in spec.items() if key != "scheme"}
    text = re.sub(r"\s*([=,*])\s*", r"\1", spec) if isinstance(spec, str) else ""
    name, *pairs = re.sub(r",(?=[a-z]+=)", " ", text).split() or [""]
    given = {key: checks.scalar(value) for key, _, value in (pair.partition("=") for pair in pairs)}
    if not name or None in given.values() or len(given) < len(pairs):
        message = (
            f"write censoring like 'type1 share=0.2', or as a mapping with the key scheme, not {brief(spec)}"
        )
        raise ParameterError(message, "censoring")
    if name not in DESIGNS and (name != NONE or given):
        raise ParameterError(unknown("censoring scheme", name, [*DESIGNS, NONE]), "censoring")
    return name, given


def design(spec: object) -> Design:
    """Check a design."""
    if isinstance(spec, Design):
        return spec
    name, given = parts(spec)
    if name == NONE:
        return COMPLETE
    kind, parameters = DESIGNS[name]
    try:
        values = checks.resolve(f"{name} censoring", parameters, given)
    except ParameterError as error:
        raise ParameterError(str(error), "censoring") from None
    if kind is Stopped and (values["time"] is None) == (values["share"] is None):
        raise ParameterError(f"{name} censoring needs either time or share", "censoring")
    return kind(**values)


def design_text(_name: str, spec: object) -> str:
    """The check for the parameters `design` and `censoring`."""
    return design(spec).label

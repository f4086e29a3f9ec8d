"""A design as users write it: text such as `type1 share=0.2`, or a mapping with the key `scheme`."""

import re
from collections.abc import Mapping
from typing import Any

from mcgen.base import parameters as checks
from mcgen.base.errors import ParameterError, brief, unknown
from mcgen.designs import built_in  # noqa: F401 (it fills DESIGNS)
from mcgen.designs.design import COMPLETE, Design
from mcgen.designs.registry import DESIGNS
from mcgen.designs.schemes import Stopped
from mcgen.designs.settings import users_setting
from mcgen.designs.written import Written
from mcgen.laws.law import BY_NAME

NONE = COMPLETE.name


def title(name: str) -> str:
    """What a sentence calls that kind of design."""
    if name in ("type1", "type2", "hybrid", "progressive", "adaptive", "random"):
        return name.replace("type1", "Type-I").replace("type2", "Type-II") + " censoring"
    return name


def parts(spec: object) -> tuple[str, dict[str, Any]]:
    """The scheme's name, and its settings as they were given."""
    spec = getattr(spec, "design_name", spec)
    if isinstance(spec, Mapping) and (head := "scheme" if "scheme" in spec else "design") in spec:
        name, given = parts(spec[head])
        return name, given | {key: value for key, value in spec.items() if key != head}
    text = re.sub(r"\s*([=,*])\s*", r"\1", spec) if isinstance(spec, str) else ""
    name, *pairs = re.sub(r",(?=[^\W\d]\w*=)", " ", text).split() or [""]
    given = {key: checks.scalar(value) for key, _, value in (pair.partition("=") for pair in pairs)}
    if not name or None in given.values() or len(given) < len(pairs):
        message = f"write censoring like 'type1 share=0.2', or {{scheme: type1, ...}}, not {brief(spec)}"
        raise ParameterError(message, "censoring")
    if name not in DESIGNS and (name != NONE or given) and not BY_NAME.get():
        raise ParameterError(unknown("design", name, [*DESIGNS, NONE]), "censoring")
    return name, given


def design(spec: object) -> Design:
    """Check a design."""
    if isinstance(spec, Design):
        return spec
    name, given = parts(spec)
    if name == NONE:
        return COMPLETE
    if name not in DESIGNS:  # A file is being read without the design's plugin.
        return Written.of(name, {key: users_setting(None, key, value) for key, value in given.items()})
    make, parameters, _ = DESIGNS[name]
    try:
        values = checks.resolve(title(name), parameters, given)
    except ParameterError as error:
        raise ParameterError(str(error), "censoring") from None
    if make is Stopped and (values["time"] is None) == (values["share"] is None):
        raise ParameterError(f"{name} censoring needs either time or share", "censoring")
    return make(**values)


def either(censoring: object, design: object) -> object:
    """Whichever of the two names for a design was given."""
    if censoring is not None and design is not None:
        raise ParameterError("give censoring or design, not both", "design")
    return censoring if design is None else design


def takes_list(spec: Mapping[str, Any], setting: str) -> bool:
    """Whether the one value of that setting is a list of numbers, in a mapping that may name a design."""
    entry = DESIGNS.get(str(spec.get("scheme") or spec.get("design")))
    return entry is not None and any(each.listed and each.name == setting for each in entry.parameters)


def design_text(_name: str, spec: object) -> str:
    """The check for the parameters `design` and `censoring`."""
    return design(spec).label

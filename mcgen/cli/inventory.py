"""What mcgen offers: its statistics by group, its distributions and its censoring schemes."""

import textwrap
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from mcgen.base.errors import McgenError
from mcgen.base.parameters import REQUIRED, Parameter, spell
from mcgen.data.reading import data_sets
from mcgen.designs.notation import SCHEMES
from mcgen.designs.stated import CENSORING_Y
from mcgen.laws.registry import FAMILIES
from mcgen.procedures.catalogue import DEFINITIONS
from mcgen.procedures.definition import CENSORED, CENSORING, Statistic
from mcgen.show.lines import aligned_rows, one_line
from mcgen.tables.config.document import shipped_configs

_WIDTH = 110
_GROUPS = _OWN, _EXPONENTIAL, _FAMILY, _TWO_SAMPLES, _OTHER, _PIVOTS, _ESTIMATORS = (
    "Your own",
    "Tests of exponentiality",
    "Tests of fit to a distribution that you choose",
    "Tests of two samples",
    "Other tests",
    "Pivots",
    "Estimators",
)


def _signature(parameters: Iterable[Parameter]) -> str:
    return ", ".join(
        p.name if p.default is REQUIRED or p.default is None else f"{p.name}={spell(p.default)}"
        for p in parameters
    )


def _group(definition: Statistic) -> str:
    if definition.is_users:
        return _OWN
    if definition.tail is None:
        return _ESTIMATORS
    if definition.width:
        return _PIVOTS
    if definition.samples == 2:
        return _TWO_SAMPLES
    if definition.truth:  # It tests a parameter's value, not a fit.
        return _OTHER
    if "distribution" in definition.accepted:
        return _FAMILY
    try:
        return (
            _EXPONENTIAL if definition.null(definition.resolve({"n": 20})).name == "exponential" else _OTHER
        )
    except McgenError:  # Its null needs more than n.
        return _OTHER


def inventory() -> dict[str, Any]:
    statistics = {
        name: {
            "tail": each.tail,
            "parameters": _signature(each.all_parameters),
            "summary": each.summary,
            "censoring": each.supported,
        }
        for name, each in DEFINITIONS.items()
    }
    return {
        "statistics": statistics,
        "distributions": {name: _signature(family.parameters) for name, family in FAMILIES.items()},
        "configs": list(shipped_configs()),
        "data_sets": list(data_sets()),
        "censoring": {name: _signature(parameters) for name, (_, parameters) in SCHEMES.items()},
    }


def _options(definition: Statistic) -> str:
    own = _signature(p for p in definition.parameters if p not in (CENSORED, CENSORING, CENSORING_Y))
    schemes = "any" if len(definition.supported) == len(SCHEMES) else " or ".join(definition.supported)
    return "; ".join(filter(None, [own, schemes and f"{schemes} censoring"]))


def _description(definition: Statistic, width: int) -> list[str]:
    """The options follow the summary on its line if they fit there."""
    lines, options = textwrap.wrap(one_line(definition.summary), width) or [""], _options(definition)
    if not options:
        return lines
    if len(together := f"{lines[-1]} [{options}]") <= width:
        return [*lines[:-1], together]
    return lines + textwrap.wrap(f"[{options}]", width)


def _statistic_lines() -> Iterator[str]:
    yield "Statistics, each with its rejecting tail, and [its parameters besides n; the censoring that it takes]"
    for group in _GROUPS:
        members = [each for each in DEFINITIONS.values() if _group(each) == group]
        if not members:
            continue
        yield from ("", group)
        starts = aligned_rows([[each.name, each.tail or ""] for each in members], 2)
        indent = max(map(len, starts)) + 4
        for each, start in zip(members, starts, strict=True):
            first, *others = _description(each, max(40, _WIDTH - indent))
            yield f"  {start}".ljust(indent) + first
            yield from (" " * indent + line for line in others)


def _with_parameters(signatures: Mapping[str, str]) -> list[str]:
    return ["  " + line for line in aligned_rows(list(signatures.items()), 2)]


def _names(names: Iterable[str]) -> list[str]:
    return textwrap.wrap(
        ", ".join(names), _WIDTH, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False
    )


def inventory_lines(found: Mapping[str, Any]) -> Iterator[str]:
    yield from _statistic_lines()
    sections = {
        "Distributions, written like 'weibull shape=2'; also scipy.NAME": _with_parameters(
            found["distributions"]
        ),
        "Censoring, written like 'type1 share=0.2'; give time or share, not both": _with_parameters(
            found["censoring"]
        ),
        "Configs": _names(found["configs"]),
        "Data sets": _names(found["data_sets"]),
    }
    for heading, lines in sections.items():
        yield from ("", heading, *lines)

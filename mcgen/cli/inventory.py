"""What `mcgen list` prints: its statistics by group, its distributions and its censoring schemes."""

import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from mcgen.base.parameters import REQUIRED, Parameter, spell
from mcgen.cli.options import USUAL_PARAMETERS
from mcgen.data.reading import data_sets
from mcgen.designs.notation import DESIGNS
from mcgen.laws.registry import FAMILIES
from mcgen.procedures.catalogue import PROCEDURES, find_procedure
from mcgen.procedures.catalogue.built_in import OfOneFamily
from mcgen.procedures.cell import Procedure
from mcgen.procedures.parsing import own_words
from mcgen.procedures.roles import Estimator, Pivot, Test
from mcgen.show.lines import aligned_rows, one_line
from mcgen.show.result import text_lines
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
# Beside the usual ones, and the parameters of a law.
_MEANINGS = {
    "n_y": "Units in the second sample; by default n.",
    "nuisance": "Whether the parameter values that you gave are known, or are estimated from each sample.",
    "fitted": "True values of the fitted parameters, as in 'c=2', beside the known ones of --distribution.",
    "of": "The parameter that is tested or estimated.",
    "value": "That parameter's value under the null.",
    "null_value": "The same as --value, where that word means the statistic's value.",
    "rate": "The GED's rate, 1/scale.",
    "first": "How many spacings are set against the rest; by default half.",
    "window": "Vasicek's window: the order statistics on each side.",
    "a": "The rate of the weight exp(-a t).",
    "b": "The factor by which one value of each pair is multiplied.",
    "positions": "The formula of the plotting positions.",
    "inspections": "The times of the inspections, parted by commas.",
}


def _signature(parameters: Iterable[Parameter]) -> str:
    return ", ".join(
        p.name if p.default is REQUIRED or p.default is None else f"{p.name}={spell(p.default)}"
        for p in parameters
    )


def _group(procedure: Procedure) -> str:
    if procedure.fingerprint:
        return _OWN
    if not isinstance(procedure, Test):
        return _ESTIMATORS
    if isinstance(procedure, Pivot):
        return _PIVOTS
    if procedure.samples > 1:
        return _TWO_SAMPLES
    if isinstance(procedure, OfOneFamily) and procedure.family == "exponential":
        return _EXPONENTIAL
    is_of_fit = not isinstance(procedure, Estimator)
    return _FAMILY if is_of_fit and any(p.name == "distribution" for p in procedure.parameters) else _OTHER


def entry(name: str) -> dict[str, Any]:
    each = find_procedure(name)
    parameters = _signature(own_words(each))
    return {"tail": each.tail, "parameters": parameters, "summary": each.summary, "censoring": each.supported}


def everything() -> dict[str, Any]:
    return {
        "statistics": {name: entry(name) for name in PROCEDURES},
        "distributions": {name: _signature(family.parameters) for name, family in FAMILIES.items()},
        "configs": list(shipped_configs()),
        "data_sets": list(data_sets()),
        "censoring": {name: _signature(parameters) for name, (_, parameters) in DESIGNS.items()},
    }


def _section(heading: str, rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """Columns under a heading. The last is wrapped."""
    yield from ("", heading)
    starts = aligned_rows([["", *row[:-1], "|"] for row in rows], len(rows[0]))
    for start, row in zip(starts, rows, strict=True):
        indent = " " * (len(start) - 1)
        first, *others = textwrap.wrap(
            one_line(row[-1]), max(40, _WIDTH - len(indent)), break_on_hyphens=False
        ) or [""]
        yield (start[:-1] + first).rstrip()
        yield from (indent + line for line in others)


def overview(found: Mapping[str, Any]) -> Iterator[str]:
    yield "Statistics, each with its rejecting tail. `mcgen list NAME` gives its parameters and its censoring"
    for group in _GROUPS:
        if members := [each for each in PROCEDURES.values() if _group(each) == group]:
            yield from _section(group, [[each.name, each.tail or "", each.summary] for each in members])
    laws, schemes = list(found["distributions"].items()), list(found["censoring"].items())
    yield from _section("Distributions, written like 'weibull shape=2'; also scipy.NAME", laws)
    yield from _section("Censoring, written like 'type1 share=0.2'; give time or share, not both", schemes)
    yield from _section("Configs", [[", ".join(found["configs"])]])
    yield from _section("Data sets", [[", ".join(found["data_sets"])]])


def details(name: str) -> Iterator[str]:
    """All about one statistic."""
    found, rows = entry(name), []
    tail = "both tails" if found["tail"] == "both" else found["tail"] and f"the {found['tail']} tail"
    schemes = ", ".join(["none", *found["censoring"]])
    yield from text_lines([(name, found["summary"]), ("Rejects in", tail or ""), ("Censoring", schemes)])
    for each in own_words(find_procedure(name)):
        default = "" if each.default in (REQUIRED, None) else f" By default {spell(each.default)}."
        meaning = (USUAL_PARAMETERS | _MEANINGS).get(each.name, "")
        rows.append([f"--{each.name.replace('_', '-')}", (meaning + default).strip()])
    yield from _section("Parameters", rows)

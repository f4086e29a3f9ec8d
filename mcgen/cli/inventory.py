"""What `mcgen list` prints: its statistics by group, its distributions and its censoring schemes."""

import textwrap
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import click

from mcgen.base.parameters import REQUIRED, Parameter, spell
from mcgen.cli.options import USUAL_PARAMETERS
from mcgen.data.reading import data_sets
from mcgen.designs.notation import DESIGNS
from mcgen.laws.registry import FAMILIES
from mcgen.procedures.catalogue import PROCEDURES, find_procedure
from mcgen.procedures.catalogue.exponentiality import OfOneFamily
from mcgen.procedures.cell import Procedure
from mcgen.procedures.parsing import own_words
from mcgen.procedures.roles import Estimator, Pivot, Test
from mcgen.show.lines import one_line
from mcgen.show.result import text_lines
from mcgen.tables.config.document import shipped_configs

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
    "of": "The parameter that is tested or estimated; or an experiment's output.",
}
# In a user's own function, these names may mean anything.
_BUILT_IN_MEANINGS = {
    "fixed": "The parameters that are known, parted by commas.",
    "p": "The share that has failed, for --of quantile.",
    "at": "The time, for --of survival or hazard.",
    "pivot": "Give a function of the MLE whose distribution is free of the parameters, such as estimate/truth.",
    "method": "The method of estimation.",
    "interval": "The kind of interval; by default the one that `mcgen fit` would give.",
    "resamples": "The size of each bootstrap.",
    "resampling": "What the bootstrap draws from: parametric, units or failures.",
    "prior": "For bayes: 'gamma shape=2', or 'a: gamma shape=2; b: lognormal'.",
    "linex": "For bayes: the constant of the LINEX loss, or 0 for the posterior mean.",
    "mean": "The mean under the null.",
    "sd": "The standard deviation, if it is known.",
    "alpha": "The hazard at time 0.",
    "beta": "The slope of the hazard.",
    "theta_x": "The strength's scale, to the power of its shape.",
    "theta_y": "The stress's scale, to the power of its shape.",
    "scheme_x": "r,T: the test of strengths stops at the r-th failure or at time T.",
    "scheme_y": "r,T: the test of stresses stops at the r-th failure or at time T.",
    "side": "lower or upper, for a one-sided bound.",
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
_REMARKS = {"extreme_value": "A Gompertz, whose shape is 1/shape. For Gumbel's law, see gumbel"}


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
        "censoring": {name: _signature(each.parameters) for name, each in DESIGNS.items()},
    }


def _sections(sections: Mapping[str, Mapping[str, str]]) -> str:
    """Under each heading, names with their texts, laid out as the help is."""
    page = click.HelpFormatter(width=110)
    for heading, texts in sections.items():
        if texts:
            with page.section(heading):
                page.write_dl([(one_line(name), one_line(text)) for name, text in texts.items()], col_max=40)
    return page.getvalue().rstrip()


def overview(found: Mapping[str, Any]) -> Iterator[str]:
    yield "Statistics, each with its rejecting tail. `mcgen list NAME` gives its parameters and its censoring\n"
    groups: dict[str, dict[str, str]] = {group: {} for group in _GROUPS}
    for each in PROCEDURES.values():
        groups[_group(each)][f"{each.name:<24} {each.tail or ''}".rstrip()] = each.summary
    laws = {name: f"{text:<24}{_REMARKS.get(name, '')}" for name, text in found["distributions"].items()}
    groups["Distributions, written like 'weibull shape=2'; also scipy.NAME"] = laws
    groups["Designs and censoring, written like 'type1 share=0.2'; give time or share, not both"] = found[
        "censoring"
    ]
    yield _sections(groups) + "\n"
    for name in "configs", "data_sets":
        shipped = f"{name.replace('_', ' ').capitalize()}: {', '.join(found[name])}"
        yield textwrap.fill(shipped, 110, subsequent_indent="  ", break_on_hyphens=False)


def details(name: str) -> Iterator[str]:
    """All about one statistic."""
    procedure, meanings = find_procedure(name), {}
    tail = {"both": "both tails", None: ""}.get(procedure.tail, f"the {procedure.tail} tail")
    yield from text_lines(
        [(name, procedure.summary), ("Rejects in", tail), ("Censoring", procedure.censoring)]
    )
    explained = USUAL_PARAMETERS | _MEANINGS | ({} if procedure.fingerprint else _BUILT_IN_MEANINGS)
    for each in own_words(procedure):
        default = "" if each.default in (REQUIRED, None) else f" By default {spell(each.default)}."
        meanings[f"--{each.name.replace('_', '-')}"] = (explained.get(each.name, "") + default).strip()
    yield "\n" + _sections({"Parameters": meanings})

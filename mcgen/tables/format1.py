"""Files of format 1, which the releases before 0.2 wrote. Nothing else in mcgen knows of them.

Their arrays are laid out as today's. Their keys are text, such as `t1 censored=2 n=10 shape=2 | weibull shape=3`:
the statistic, those of its parameters that are not at their defaults in alphabetical order, the alternative, and
`warp` or `warp null`. This module reads them into today's records.
"""

import warnings
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from mcgen.base.errors import McgenWarning
from mcgen.base.parameters import scalar, spell
from mcgen.engine.curve import Curve
from mcgen.engine.series import RANKS, VALUES
from mcgen.laws.law import stated
from mcgen.procedures.catalogue.order_statistics import Ppcc
from mcgen.procedures.cell import Procedure, Statement
from mcgen.tables import records
from mcgen.tables.table import Table

_OF_DESIGNS = "censored", "censoring", "n_y", "censoring_y"
# The values of these may have several words, such as `distribution=burr c=2 k=3`.
_PHRASES = "censoring", "censoring_y", "distribution", "distribution_y", "prior"
# With one of these, `nuisance=estimated` says that it is fitted. Otherwise it only marked a bootstrap.
_LONE_NUISANCES = {"shape", "sigma", "sd", "alpha"}


def _parameters(words: list[str], names: Collection[str], texts: Collection[str]) -> dict[str, Any]:
    """Read from the right. A word starts a parameter if it names one in its alphabetical place."""
    found: dict[str, Any] = {}
    rest: list[str] = []
    for word in reversed(words):
        name, equals, value = word.partition("=")
        if equals and name in names and name < min(found, default="\uffff") and (name in texts or not rest):
            found[name], rest = " ".join([value, *rest]) if rest else scalar(value), []
        else:
            rest.insert(0, word)
    return found


def read(key: str, resamples: int, descriptions: Mapping[str, Any]) -> records.Record:
    cell, against, role = [*key.split(" | "), "", ""][:3]
    name, *words = cell.split()
    defaults = descriptions[name]["defaults"]
    texts = [*_PHRASES, *(each for each, default in defaults.items() if isinstance(default, str))]
    parameters = _parameters(words, ["n", *defaults], texts)
    if not _LONE_NUISANCES & parameters.keys():
        parameters.pop("nuisance", None)
    if "n_y" in parameters and "censoring_y" in defaults:
        parameters.setdefault("censoring_y", "none")
    return records.Record(name, parameters, against, role or (RANKS if resamples else VALUES))


def as_tabled(record: records.Record, curve: Curve) -> Curve:
    """A power was the share of the samples that had a value, and a lookup gives what the file's table shows."""
    return replace(curve, replications=curve.count, failures=0) if record.against and curve.count else curve


def with_meanings(table: Table) -> Table:
    """The first releases kept the alternatives' parameters, but not the text that explains their labels."""
    laws = zip(table.axes.get("against", ()), table._details.get("against", ()), strict=False)
    meanings = {
        label: " ".join([name, *(f"{key}={spell(value)}" for key, value in values.items())])
        for label, (name, values) in laws
        if label.split()[0] != name
    }
    return replace(table, _details={"meanings": {"against": meanings}} | table._details)


class _FirstPpcc(Ppcc):
    """In the first release, a plain lognormal had sigma 1."""

    def state(self, words: dict[str, Any]) -> Statement:
        family, given = stated(words["distribution"], words["shape"])
        if family.name == "lognormal" and "sigma" not in given:
            message = "this file's ppcc is for a lognormal with sigma 1; a new table would leave sigma free"
            warnings.warn(message, McgenWarning, stacklevel=2)
            words["shape"] = 1.0
        return super().state(words)


def procedure(name: str, about: Mapping[str, Any]) -> Procedure:
    """The description of a user's statistic listed the sizes and designs among its parameters."""
    if name == "ppcc" and "nuisance" not in about["defaults"]:
        return _FirstPpcc(name, "")
    shared = about.get("shared", ["censored"])
    defaults = {
        key: value for key, value in about["defaults"].items() if not (key in shared and key in _OF_DESIGNS)
    }
    null = [about["nuisance"]] if about.get("nuisance") in defaults else []
    return records.procedure(
        name, {**about, "defaults": defaults, "samples": 1 + ("n_y" in shared), "null": null}
    )

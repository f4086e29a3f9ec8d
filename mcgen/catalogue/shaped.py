"""Shared by the statistics that take a `distribution`, its `shape` and Type-II censoring."""

import numpy as np

from mcgen.arrays import Floats
from mcgen.distributions.law import Law, distribution_text, law
from mcgen.parameters import Parameter, Values, number
from mcgen.statistics.definition import CENSORED


def shaped_parameters(default: str) -> tuple[Parameter, ...]:
    return Parameter("shape", number, None), CENSORED, Parameter("distribution", distribution_text, default)


def standard_law(values: Values) -> Law:
    return law(values["distribution"], values["shape"]).standard()


def observed(values: Values) -> int:
    return values["n"] - values["censored"]


def unit_length(scores: Floats) -> Floats:
    """Scale each column to length 1, without squaring anything very small."""
    scores = scores / np.abs(scores).max(axis=0)
    return scores / np.sqrt((scores * scores).sum(axis=0))


def fits(model: str) -> tuple[str, str]:
    """The hypotheses of a test of fit."""
    return f"the data follow {model}", "they follow another distribution"

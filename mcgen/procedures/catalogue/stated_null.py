"""Shared by the statistics that take a `distribution`, its `shape` and Type-II censoring."""

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.errors import ParameterError
from mcgen.base.parameters import Parameter, Values, number, spell
from mcgen.laws.law import Law, distribution_text, family_of, law
from mcgen.procedures.catalogue.composite import in_words
from mcgen.procedures.definition import CENSORED
from mcgen.procedures.nuisance import FreeFamily

# For each tail, how the alternative stands to the value under test.
RELATIONS = {"both": "differs from", "lower": "is less than", "upper": "is greater than"}


def shaped_parameters(default: str) -> tuple[Parameter, ...]:
    return Parameter("shape", number, None), CENSORED, Parameter("distribution", distribution_text, default)


def standard_law(values: Values) -> Law:
    return law(values["distribution"], values["shape"]).standard()


def stated_law(values: Values) -> str:
    """The family and all that is assumed of its shape. Unlike a label, it leaves out no default."""
    chosen = standard_law(values)
    free = chosen.family.location, chosen.family.scale
    return " ".join(
        [chosen.name, *(f"{key}={spell(value)}" for key, value in chosen.items if key not in free)]
    )


def lacks_shape(values: Values, *families: str) -> bool:
    """Whether the distribution is one of `families`, and its shape is given neither with it nor beside it."""
    if values["shape"] is not None or values["distribution"].split()[0] not in families:
        return False
    _, family, given = family_of(values["distribution"])
    return family.shape not in given


def check_shape_stated(name: str, values: Values) -> None:
    """A table of the plain `lognormal` is one for sigma = 1. Data must not be held to that unawares."""
    takes_shape = {"shape", "distribution"} <= values.keys() and name.startswith(("t1", "t2", "blue"))
    if takes_shape and lacks_shape(values, "lognormal"):
        raise ParameterError(
            f"{name} needs the lognormal's sigma; give it as shape. If it is unknown, ppcc and "
            "anderson_darling test the fit without it",
            "shape",
        )


def observed(values: Values) -> int:
    return values["n"] - values["censored"]


def unit_length(scores: Floats) -> Floats:
    """Scale each column to length 1, without squaring anything very small."""
    scores = scores / np.abs(scores).max(axis=0)
    return scores / np.sqrt((scores * scores).sum(axis=0))


def fits(model: str) -> tuple[str, str]:
    """The hypotheses of a test of fit."""
    return f"the data follow {model}", "they follow another distribution"


def any_member(name: str) -> str:
    return in_words(FreeFamily.named(name))

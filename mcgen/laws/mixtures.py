"""How a mixture is written."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from mcgen.base.errors import ParameterError, brief, unknown
from mcgen.base.parameters import refusal, within

NAME = "mixture"
MOST_COMPONENTS = 32

EXAMPLE = "'0.9 exponential + 0.1 weibull shape=3'"
_WEIGHTED = r"\s*([-+]?[\d.]+(?:[eE][-+]?\d+)?)[\s*]+(\S.*?)\s*"


def is_written(text: str) -> bool:
    """Whether text is meant as a mixture. No other distribution starts with a number."""
    return bool(re.match(rf"\s*({NAME}[\s:]+)?[-+.\d]", text))


def from_text(text: str) -> dict[str, Any]:
    """The mapping that means the same as `0.9 exponential + 0.1 weibull shape=3`."""
    # The sign in shape=+2 or in 1e+20 parts no terms.
    terms = re.split(r"(?<!=)(?<![\d.][eE])\+", re.sub(rf"^\s*{NAME}[\s:]+", "", text))
    found = [match for term in terms if (match := re.fullmatch(_WEIGHTED, term, re.DOTALL))]
    try:
        weights = [float(match[1]) for match in found]
    except ValueError:
        weights = []
    if len(weights) < len(terms):
        raise ParameterError(f"write a mixture like {EXAMPLE}, not {brief(text)}", "distribution")
    return {"components": [match[2] for match in found], "weights": weights}


def terms(given: Mapping[str, Any]) -> list[tuple[float, Any]]:
    """Each weight, checked, with its component as it was given. Weights that are left out are equal."""
    if others := given.keys() - {"components", "weights"}:
        key = others.pop()
        raise ParameterError(f"{NAME}: {unknown('parameter', key, ['components', 'weights'])}", str(key))
    components = given.get("components")
    if not isinstance(components, list | tuple) or not 1 <= len(components) <= MOST_COMPONENTS:
        raise ParameterError(
            f"a mixture needs components, a list of at most {MOST_COMPONENTS} distributions; "
            f"or write it like {EXAMPLE}",
            "components",
        )
    weights = given.get("weights", [1 / len(components)] * len(components))
    if not isinstance(weights, list | tuple | np.ndarray) or len(weights) != len(components):
        raise refusal("weights", f"a list of {len(components)} numbers, one for each component", weights)
    weights = [within(0, 1)("weights", weight) for weight in weights]
    if abs(math.fsum(weights) - 1) > 1e-6:
        raise ParameterError(f"the weights of a mixture must add up to 1, not {sum(weights):.7g}", "weights")
    return list(zip(weights, components, strict=True))

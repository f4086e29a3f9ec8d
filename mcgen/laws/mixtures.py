"""Mixtures: how they are written, and their probabilities and quantiles."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.errors import ParameterError, brief, listed, unknown
from mcgen.base.parameters import refusal, spell, within
from mcgen.laws.family import POSITIVE, REAL, Family, Tails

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


def label(labels: Iterable[tuple[float, str]]) -> str:
    return " + ".join(f"{spell(weight)} {each}" for weight, each in labels)


class Component(Protocol):
    """What a mixture needs of a law."""

    @property
    def label(self) -> str: ...
    @property
    def description(self) -> str: ...
    @property
    def fingerprint(self) -> str: ...
    @property
    def positive(self) -> bool: ...
    def tails(self, x: Floats) -> Tails: ...
    def quantile(self, p: Floats, q: Floats) -> Floats: ...


@dataclass(frozen=True)
class _Mixture:
    weights: tuple[float, ...]
    laws: tuple[Component, ...]

    def tails(self, x: Floats) -> Tails:
        below, above = np.zeros_like(x), np.zeros_like(x)
        for weight, law in zip(self.weights, self.laws, strict=True):
            own_below, own_above = law.tails(x)
            below, above = below + weight * own_below, above + weight * own_above
        return below, above

    def exact(self, p: Floats, q: Floats) -> Floats:
        """A quantile of a mixture lies between the least and the greatest of its components'."""
        from mcgen.laws.inversion import bisected

        own = [law.quantile(p, q) for law in self.laws]
        return bisected(self.tails, p, q, np.fmin.reduce(own), np.fmax.reduce(own))

    def quantile(self, p: Floats, q: Floats) -> Floats:
        from mcgen.laws.inversion import inverse_of

        return inverse_of(self)(p, q)


def family(components: Sequence[tuple[float, Component]]) -> Family:
    """A family of one member, since all the parameters are the components'."""
    weights, laws = zip(*((weight, law) for weight, law in components if weight > 0), strict=True)
    mixture = _Mixture(tuple(weight / math.fsum(weights) for weight in weights), laws)
    shares = [f"{100 * weight:.6g}% from {law.description}" for weight, law in components]
    return Family(
        label((weight, law.label) for weight, law in components),
        (),
        mixture.quantile,
        mixture.tails,
        support=POSITIVE if all(law.positive for law in laws) else REAL,
        description=f"the mixture that takes {listed(shares)}",
        fingerprint="".join(law.fingerprint for law in laws),
    )

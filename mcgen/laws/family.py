"""What a family of laws is: one function, and optional extras that only make it quicker."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.parameters import Parameter, refusal
from mcgen.compiler.primitives import Numeric

Tails = tuple[Floats, Floats]
Range = tuple[float, float]

GIVEN = {
    "survival": "survival function",
    "cdf": "distribution function",
    "pdf": "density",
    "cumulative_hazard": "cumulative hazard",
}
POSITIVE, REAL = (0.0, math.inf), (-math.inf, math.inf)


class Derived(NamedTuple):
    """Another usual form of the parameter `of`. It rises or falls with it."""

    of: str
    value: Callable[[Numeric], Numeric]
    words: str


class Pivot(NamedTuple):
    """In such a family x, or log x if it is positive, is m + s z for a z of fixed law, so MLEs give exact intervals.

    m is the parameter `location`, or its logarithm if that is positive. s is `factor` times `spread` ** `power`.
    """

    location: str
    spread: str = ""
    power: int = 1
    factor: float = 1.0

    def s(self, parameters: Mapping[str, Numeric]) -> Numeric:
        return self.factor * parameters[self.spread] ** self.power if self.spread else self.factor


@dataclass(frozen=True, eq=False)
class Family:
    """The laws that share one function. Two families are equal if their names and fingerprints are.

    Attributes
    ----------
    quantile, tails
        Of the standard member; `Law` applies location and scale. The first takes both p and q = 1 - p, and
        uses the smaller; the second gives both for an x. So neither tail loses digits.
    function, given, support
        f(x, **parameters), which of `GIVEN` it is, and where it holds. Mixtures and SciPy's laws have
        none, and are only drawn.
    bounds
        Of the fitted parameters. One that is left out is positive.
    start
        start(x, failed) gives each parameter's value near the estimate, in a family whose likelihood has only one
        maximum. Without it, starts are searched.
    solver
        A faster way to the MLE than the general one, as in `solvers`.
    shape, location, scale
        The names of the parameters that play those roles, where there are any.
    title, description
        Its name in a sentence, if that differs from its name in a config; or all the words for it.
    fingerprint
        Stands for whatever decides its values and is not in its name, such as a user's code.
    covariates
        The parameters that are never fitted, since each row of a sample gives their values.
    """

    name: str
    parameters: tuple[Parameter, ...]
    quantile: Callable[..., Floats]
    tails: Callable[..., Tails]
    function: Callable[..., Floats] | None = None
    given: str = "survival"
    support: Range = POSITIVE
    bounds: Mapping[str, Range] = field(default_factory=dict)
    start: Callable[[Numeric, Numeric], Mapping[str, Numeric]] | None = None
    solver: Callable[[Numeric, Numeric, Numeric], dict[str, Numeric]] | None = None
    pivot: Pivot | None = None
    derived: Mapping[str, Derived] = field(default_factory=dict)
    shape: str = ""
    location: str = ""
    scale: str = ""
    title: str = ""
    description: str = ""
    fingerprint: str = ""
    users: bool = False
    covariates: tuple[str, ...] = ()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Family) and (self.name, self.fingerprint) == (other.name, other.fingerprint)

    def __hash__(self) -> int:
        return hash((self.name, self.fingerprint))

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @property
    def standard(self) -> dict[str, float]:
        """The location and the scale of the standard member, of those that it has."""
        return {name: value for name, value in ((self.location, 0.0), (self.scale, 1.0)) if name}

    def check_within_bounds(self, values: Mapping[str, float]) -> None:
        """The formulas of a fit are simplified on the strength of the bounds, so known values must keep them too."""
        for name, value in values.items():
            low, high = self.range_of(name)
            if not low <= value <= high:
                hint = ". To allow that, give the law bounds=" if self.users else ""
                raise refusal(
                    name, f"between {low:g} and {high:g} where {self.name} is fitted or tested", value, hint
                )

    def range_of(self, name: str) -> Range:
        """Where a fit may put that parameter."""
        return self.bounds.get(name, POSITIVE)

    def solves(self, known: Collection[str]) -> bool:
        """Whether its own solver finds the MLE when these parameters are known."""
        return self.solver is not None and set(known) <= {self.shape}

    @property
    def positive(self) -> bool:
        """Whether the standard member has no negative values."""
        return self.support[0] >= 0


def log_of(p: Floats, q: Floats) -> Floats:
    """log p, to full accuracy, given q = 1 - p as well."""
    return np.where(p < 0.5, np.log(p), np.log1p(-q))


def tails_at_hazard(hazard: Floats) -> Tails:
    return -np.expm1(-hazard), np.exp(-hazard)


def tails_at_logit(logit: Floats) -> Tails:
    return 1 / (1 + np.exp(-logit)), 1 / (1 + np.exp(logit))


def tails_from(given: str, values: Floats) -> Tails:
    """From the values of a survival function, a cdf or a cumulative hazard."""
    if given == "cumulative_hazard":
        return tails_at_hazard(values)
    return (values, 1 - values) if given == "cdf" else (1 - values, values)

"""A distribution with all its parameters fixed."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mcgen.arrays import Floats
from mcgen.distributions import foreign
from mcgen.distributions.families import FAMILIES, Family
from mcgen.errors import ParameterError, listed
from mcgen.parameters import Parameter, label, resolve, spell, unbounded


@dataclass(frozen=True)
class Law:
    """`fingerprint` changes with the code of a user's law, which its label does not. Others have none."""

    name: str
    items: tuple[tuple[str, float], ...]
    family: Family = field(compare=False, repr=False)
    fingerprint: str = ""

    @property
    def values(self) -> dict[str, float]:
        return dict(self.items)

    @property
    def label(self) -> str:
        return label(self.name, self.family.parameters, self.values)

    @property
    def description(self) -> str:
        """The whole law in words, defaults included: "the Weibull distribution with shape 2 and scale 1"."""
        words = {"scale": "mean"} if self.name == "exponential" else {}
        stated = [f"{words.get(key, key)} {value:.6g}" for key, value in self.items]
        return f"the {self.family.title or self.name} distribution" + f" with {listed(stated)}" * bool(stated)

    @property
    def location(self) -> float:
        return self.values.get(self.family.location, 0.0)

    @property
    def scale(self) -> float:
        return self.values.get(self.family.scale, 1.0)

    def at(self, **values: float) -> "Law":
        """Change parameters without a check, as a fitted model needs."""
        return replace(self, items=tuple((self.values | values).items()))

    def standard(self) -> "Law":
        roles = {self.family.location: 0.0, self.family.scale: 1.0}
        return self.at(**{name: value for name, value in roles.items() if name})

    def quantile(self, p: Floats, q: Floats) -> Floats:
        """The value with probability p below it and q = 1 - p above it."""
        shapes = {k: v for k, v in self.items if k not in (self.family.location, self.family.scale)}
        with np.errstate(all="ignore"):
            return self.location + self.scale * self.family.quantile(p, q, **shapes)


def builtin(name: str, **values: float) -> Law:
    """A built-in law from values that need no check."""
    family = FAMILIES[name]
    return Law(name, tuple((p.name, values.get(p.name, p.default)) for p in family.parameters), family)


def _parts(spec: Any) -> tuple[Any, dict[str, Any]]:
    """Split a mapping, or text such as `weibull shape=3`, into the distribution and its parameters."""
    if isinstance(getattr(spec, "distribution", None), Mapping):  # Such as a fit.
        spec = spec.distribution
    if isinstance(spec, Mapping):
        if spec.get("distribution") is None:
            raise ParameterError("the key distribution is missing", "distribution")
        inner, given = _parts(spec["distribution"])
        return inner, given | {key: value for key, value in spec.items() if key != "distribution"}
    if not isinstance(spec, str):
        return spec, {}
    name, *pairs = spec.replace(",", " ").replace(":", " ").split() or [""]
    try:
        return name, {key: float(value) for key, value in (pair.split("=") for pair in pairs)}
    except ValueError:
        raise ParameterError(
            f"write a distribution like 'weibull shape=3', not {spec!r}", "distribution"
        ) from None


def family_of(spec: Any) -> tuple[str, Family, dict[str, Any]]:
    """The name and family behind any way of giving a distribution, and the parameters given with it."""
    if isinstance(spec, Law):
        return spec.name, spec.family, spec.values
    head, given = _parts(spec)
    if not isinstance(head, str):
        name, family, fixed = family_of(head) if isinstance(head, Law) else foreign.from_frozen(head)
        return name, family, fixed | given
    if head not in FAMILIES:
        return *foreign.by_name(head), given
    if FAMILIES[head].location == "location" and "location" not in given:  # SciPy's word for it serves too.
        given = {"location" if key == "loc" else key: value for key, value in given.items()}
    return head, FAMILIES[head], given


def law(spec: Any, shape: float | None = None) -> Law:
    """Check a distribution. `shape` sets its one shape parameter, whatever the family calls it."""
    name, family, given = family_of(spec)
    if shape is not None:
        if not family.shape:
            raise ParameterError(f"{name} has no single shape parameter; leave shape out", "shape")
        given[family.shape] = shape
    result = Law(name, tuple(resolve(name, family.parameters, given).items()), family)
    half = np.array([0.5])
    # Only the LFR and SciPy's families have limits that their parameters' own checks do not know.
    if (name == "lfr" or name not in FAMILIES) and not np.isfinite(result.quantile(half, half)[0]):
        raise ParameterError(
            f"{result.label} is not a distribution: its parameters are out of range", "distribution"
        )
    return result


def _without_scipy(spec: Any) -> tuple[str, dict[str, Any]]:
    """Take a distribution apart, trusting a name that says it is SciPy's, as a stored lookup must."""
    name, given = _parts(spec)
    if isinstance(name, str) and name.startswith(foreign.PREFIX):
        return name.replace(".stats.", "."), given
    name, _, given = family_of(spec)
    return name, given


def stored_label(spec: Any) -> str:
    """The label of `law(spec)`."""
    name, given = _without_scipy(spec)
    if name in FAMILIES:
        return law(spec).label
    shapes = [Parameter(str(key), unbounded) for key in given if key not in ("loc", "scale")]
    parameters = (*shapes, *foreign.LOCATION_AND_SCALE)
    return label(name, parameters, resolve(name, parameters, given))


def distribution_text(_name: str, spec: Any) -> str:
    """The check for a parameter that names a distribution, whose shape may come separately."""
    name, given = _without_scipy(spec)
    return " ".join([name, *(f"{key}={spell(unbounded(key, given[key]))}" for key in sorted(given, key=str))])

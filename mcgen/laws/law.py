"""A distribution with all its parameters fixed, and the ways to name one."""

import contextlib
import contextvars
import functools
import hashlib
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NoReturn

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.errors import ParameterError, listed
from mcgen.base.parameters import REQUIRED, Parameter, label, resolve, spell, unbounded
from mcgen.laws import mixtures, scipy_laws
from mcgen.laws.calling import values_at
from mcgen.laws.family import POSITIVE, REAL, Family, Tails
from mcgen.laws.registry import FAMILIES, USERS

BY_NAME = contextvars.ContextVar("whether laws are known by name alone", default=False)
_HALF = np.array([0.5])
_AS_A_FUNCTION = "Name a built-in family, or write it as one function under @mcgen.distribution"


@dataclass(frozen=True)
class Law:
    """`fingerprint` changes with the code of a user's law, which its label does not. Built-in ones have none."""

    name: str
    items: tuple[tuple[str, float], ...]
    family: Family = field(compare=False, repr=False)
    fingerprint: str = field(init=False, default="")

    @classmethod
    def of(cls, family: Family, values: Mapping[str, float]) -> "Law":
        """Unchecked, and perhaps incomplete. Unlike a name, it cannot be taken for one of SciPy's laws."""
        return cls(family.name, tuple(values.items()), family)

    def __post_init__(self) -> None:
        if self.family.fingerprint:
            digest = hashlib.sha256(f"{self.family.fingerprint} {self.items}".encode()).hexdigest()
            object.__setattr__(self, "fingerprint", digest[:16])

    @property
    def values(self) -> dict[str, float]:
        return dict(self.items)

    @property
    def label(self) -> str:
        if self.family.users:  # Its defaults may be edited, and a reader of a file may not have them.
            return _written(self.name, self.values)
        return label(self.name, self.family.parameters, self.values)

    @property
    def description(self) -> str:
        """The whole law in words, defaults included: "the Weibull distribution with shape 2 and scale 1"."""
        words = {"scale": "mean"} if self.name == "exponential" else {}
        stated = [f"{words.get(key, key)} {value:.6g}" for key, value in self.items]
        named = self.family.description or f"the {self.family.title or self.name} distribution"
        return f"{named} with {listed(stated)}" if stated else named

    @property
    def location(self) -> float:
        return self.values.get(self.family.location, 0.0)

    @property
    def scale(self) -> float:
        return self.values.get(self.family.scale, 1.0)

    @property
    def positive(self) -> bool:
        return self.family.positive and self.location >= 0

    @property
    def _shapes(self) -> dict[str, float]:
        standard = self.family.standard
        return {key: value for key, value in self.items if key not in standard}

    def at(self, /, **values: float) -> "Law":
        """Change parameters without a check, as a fitted model needs."""
        return replace(self, items=tuple((self.values | values).items()))

    def standard(self) -> "Law":
        return self.at(**self.family.standard)

    def quantile(self, p: Floats, q: Floats) -> Floats:
        """The value with probability p below it and q = 1 - p above it."""
        with np.errstate(all="ignore"):
            return self.location + self.scale * self.family.quantile(p, q, **self._shapes)

    def tails(self, x: Floats) -> Tails:
        """The probabilities p below x and q = 1 - p above it."""
        most = np.finfo(float).max
        with np.errstate(all="ignore"):
            standard = np.clip((x - self.location) / self.scale, 0 if self.family.positive else -most, most)
            return self.family.tails(standard, **self._shapes)


@dataclass(frozen=True)
class _Mixture:
    weights: tuple[float, ...]
    laws: tuple[Law, ...]

    def tails(self, x: Floats) -> Tails:
        below, above = np.zeros_like(x), np.zeros_like(x)
        for weight, each in zip(self.weights, self.laws, strict=True):
            own_below, own_above = each.tails(x)
            below, above = below + weight * own_below, above + weight * own_above
        return below, above

    def quantile(self, p: Floats, q: Floats) -> Floats:
        return _inverse(self)(p, q)


@functools.lru_cache(maxsize=256)
def _inverse(mixture: _Mixture) -> Callable[[Floats, Floats], Floats]:
    """Each process fits a mixture's polynomials once, so they need not travel with every task."""
    from mcgen.laws.inversion import Inverse, bisected

    def exact(p: Floats, q: Floats) -> Floats:
        """A quantile of a mixture lies between the least and the greatest of its components'."""
        own = [each.quantile(p, q) for each in mixture.laws]
        return bisected(mixture.tails, p, q, np.fmin.reduce(own), np.fmax.reduce(own))

    return Inverse(exact)


def _mixed(components: Sequence[tuple[float, Law]]) -> Family:
    """A family of one member, since all the parameters are the components'."""
    weights, laws = zip(*((weight, each) for weight, each in components if weight > 0), strict=True)
    mixture = _Mixture(tuple(weight / math.fsum(weights) for weight in weights), laws)
    shares = [f"{100 * weight:.6g}% from {each.description}" for weight, each in components]
    return Family(
        " + ".join(f"{spell(weight)} {each.label}" for weight, each in components),
        (),
        mixture.quantile,
        mixture.tails,
        support=POSITIVE if all(each.positive for each in laws) else REAL,
        description=f"the mixture that takes {listed(shares)}",
        fingerprint="".join(each.fingerprint for each in laws),
    )


def _stand_in(family: Family, parameter: Parameter) -> float:
    low, high = family.range_of(parameter.name)
    if parameter.default is not REQUIRED:
        return parameter.default
    return 1.0 if low < 1 < high else (max(low, high - 2) + high) / 2 if high < math.inf else low + 1


def member(family: Family, values: Mapping[str, float]) -> Law:
    """A law from values that need no check. A parameter that is left out has its default, or else a stand-in."""
    return Law.of(family, {p.name: values.get(p.name, _stand_in(family, p)) for p in family.parameters})


def builtin(name: str, **values: float) -> Law:
    """A `member` of the built-in family of that name."""
    return member(FAMILIES[name], values)


@contextlib.contextmanager
def by_name_alone() -> Iterator[None]:
    """Within it, a law of SciPy's, or a law or design whose plugin is not loaded, is just its name and its values.

    That is enough to find its cells in a file, and imports nothing.
    """
    token = BY_NAME.set(True)
    try:
        yield
    finally:
        BY_NAME.reset(token)


def _no_code(*_arguments: object, **_values: object) -> NoReturn:
    raise ParameterError("this distribution is known only from a file; load its plugin", "distribution")


def _without_code(head: str, given: Mapping[str, Any], shaped: bool) -> Family:
    """A stand-in, whose parameters are those given. SciPy's laws are the same with and without their prefix."""
    name = head.removeprefix(scipy_laws.PREFIX).removeprefix("stats.")
    placing = {p.name: p for p in scipy_laws.LOCATION_AND_SCALE}
    names = sorted({*map(str, given), *placing, *(["shape"] if shaped else [])})
    parameters = tuple(placing.get(each) or Parameter(each, unbounded) for each in names)
    bounds = dict.fromkeys(names, REAL)
    return Family(name, parameters, _no_code, _no_code, _no_code, support=REAL, bounds=bounds, shape="shape")


def _parts(spec: Any) -> tuple[Any, dict[str, Any]]:
    """Split a mapping, or text such as `weibull shape=3`, into the distribution and its parameters."""
    if isinstance(getattr(spec, "distribution", None), Mapping):  # A fit, or a user's function.
        spec = spec.distribution
    if isinstance(spec, Mapping):
        if spec.get("distribution") is None:
            raise ParameterError("the key distribution is missing", "distribution")
        inner, given = _parts(spec["distribution"])
        return inner, given | {key: value for key, value in spec.items() if key != "distribution"}
    if not isinstance(spec, str):
        return spec, {}
    if mixtures.is_written(spec):
        return mixtures.NAME, mixtures.from_text(spec)
    name, *pairs = spec.replace(",", " ").replace(":", " ").split() or [""]
    try:
        values = dict(pair.split("=") for pair in pairs)
        return name, {key: float(value.lower().replace(".inf", "inf")) for key, value in values.items()}
    except ValueError:
        example = mixtures.EXAMPLE if " + " in spec or name == mixtures.NAME else "'weibull shape=3'"
        raise ParameterError(f"write a distribution like {example}, not {spec!r}", "distribution") from None


def _is_mixture(head: object, given: Mapping[str, Any]) -> bool:
    return isinstance(head, str) and head == mixtures.NAME and ("components" in given or head not in USERS)


def _components(given: Mapping[str, Any]) -> list[tuple[float, Any]]:
    """The terms of a mixture, with any mixture among them multiplied out."""
    found = []
    for weight, spec in mixtures.terms(given):
        head, inner = _parts(spec.label if isinstance(spec, Law) and spec.family.description else spec)
        shares = _components(inner) if _is_mixture(head, inner) else [(1.0, spec)]
        # Twelve digits hide the rounding of a weight such as 1 - 0.9.
        found += [(float(f"{weight * share:.12g}"), each) for share, each in shares]
    return found


def _built_in(name: str, given: dict[str, Any]) -> tuple[Family, dict[str, Any]] | None:
    """With the parameters of SciPy's law of the same name, as in `lomax c=5`, the name means that one."""
    family = FAMILIES.get(name)
    if family is None:
        return None
    if family.location == "location" and "location" not in given:  # SciPy's word for it serves too.
        given = {"location" if key == "loc" else key: value for key, value in given.items()}
    if given.keys() <= set(family.names):
        return family, given
    if BY_NAME.get():
        return None
    if name in scipy_laws.by_short_name() and given.keys() <= set(scipy_laws.by_name(name, {}).names):
        return None
    return family, given


def family_of(spec: object, *, shaped: bool = False) -> tuple[str, Family, dict[str, Any]]:
    """The name and family behind any way of giving a distribution, and the parameters given with it.

    `shaped` says that a shape will be given beside it.
    """
    head, given = _parts(spec)
    if isinstance(head, Law):
        family, given = head.family, head.values | given
    elif not isinstance(head, str):
        family, given = scipy_laws.from_frozen(head, given)
    elif _is_mixture(head, given):
        family, given = _mixed([(weight, law(each)) for weight, each in _components(given)]), {}
    elif head in USERS:
        family = USERS[head]()
    elif found := _built_in(head, given):
        family, given = found
    elif BY_NAME.get():
        return head, _without_code(head, given, shaped), given
    else:
        family = scipy_laws.by_name(head, given)
    return family.name, family, given


def stated(spec: object, shape: float | None = None) -> tuple[Family, dict[str, float]]:
    """A family, and the checked values that are given with it: some, all or none.

    `shape` sets its one shape parameter, whatever the family calls it.
    """
    name, family, given = family_of(spec, shaped=shape is not None)
    if shape is not None:
        if not family.shape:
            raise ParameterError(f"{name} has no single shape parameter; leave shape out", "shape")
        if given.setdefault(family.shape, shape) != shape:
            raise ParameterError(
                f"give the {family.shape} with the distribution or as shape, not both", "shape"
            )
    optional = [replace(parameter, default=None) for parameter in family.parameters]
    return family, {key: value for key, value in resolve(name, optional, given).items() if value is not None}


def family_to_fit(spec: object, shape: float | None = None) -> tuple[Family, dict[str, float]]:
    """`stated`, for a family that can be fitted."""
    family, values = stated(spec, shape)
    if family.function is None:
        irregular = "Its ends are its parameters, so it has no regular MLE"
        why = irregular if family.name == "uniform" else _AS_A_FUNCTION
        raise ParameterError(f"{family.name} can be drawn from, but not fitted. {why}", "distribution")
    if family.users:  # This reports a slip in its code. Values that are out of range only give NaN.
        values_at(family.name, family.function, dict.fromkeys(family.names, np.float64(0.5)), _HALF)
    family.check_within_bounds(values)
    return family, values


def law(spec: object, shape: float | None = None) -> Law:
    """Check a distribution, which needs a value for each parameter without a default. See `stated`."""
    family, given = stated(spec, shape)
    result = Law.of(family, resolve(family.name, family.parameters, given))
    if family.users:
        result.tails(_HALF)  # This refuses a function that is no law.
    # Only the LFR and SciPy's families have limits that their parameters' own checks do not know.
    has_limits = family.name == "lfr" or family.location == "loc"
    if has_limits and not np.isfinite(result.quantile(_HALF, _HALF)[0]):
        raise ParameterError(
            f"{result.label} is not a distribution: its parameters are out of range", "distribution"
        )
    return result


def _written(name: str, given: Mapping[str, Any]) -> str:
    return " ".join([name, *(f"{key}={spell(unbounded(key, given[key]))}" for key in sorted(given, key=str))])


def is_known(name: str) -> bool:
    return name in FAMILIES or name in USERS or name in scipy_laws.by_short_name()


def distribution_text(_name: str, spec: object) -> str:
    """The check for a parameter that names a distribution. The values that are given stay, defaults too."""
    name, _, given = family_of(spec)
    return _written(name, given)


def fitted_text(name: str, spec: object) -> str:
    """The same, for a family that is to be fitted."""
    family_to_fit(spec)
    return distribution_text(name, spec)

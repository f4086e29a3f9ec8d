"""A distribution with all its parameters fixed, and the ways to name one."""

import contextlib
import hashlib
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.errors import ParameterError, listed
from mcgen.base.parameters import Parameter, label, resolve, spell, unbounded
from mcgen.laws import mixtures, scipy_laws
from mcgen.laws.family import Family, Tails
from mcgen.laws.registry import FAMILIES, RESERVED, SHARED_WITH_SCIPY, USERS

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
        return {
            key: value for key, value in self.items if key not in (self.family.location, self.family.scale)
        }

    def at(self, /, **values: float) -> "Law":
        """Change parameters without a check, as a fitted model needs."""
        return replace(self, items=tuple((self.values | values).items()))

    def standard(self) -> "Law":
        roles = {self.family.location: 0.0, self.family.scale: 1.0}
        return self.at(**{name: value for name, value in roles.items() if name})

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


def builtin(name: str, **values: float) -> Law:
    """A built-in law from values that need no check."""
    family = FAMILIES[name]
    return Law(name, tuple((p.name, values.get(p.name, p.default)) for p in family.parameters), family)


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


def _is_built_in(name: str, given: Mapping[str, Any], scipy_first: bool) -> bool:
    if name not in SHARED_WITH_SCIPY:
        return name in FAMILIES
    only_here, only_scipys = SHARED_WITH_SCIPY[name]
    return bool(only_here & given.keys()) or not (scipy_first or only_scipys & given.keys())


def family_of(spec: object, *, scipy_first: bool = True) -> tuple[str, Family, dict[str, Any]]:
    """The name and family behind any way of giving a distribution, and the parameters given with it.

    `scipy_first` decides a name that is both SciPy's and built in, where the parameters do not.
    """
    head, given = _parts(spec)
    if isinstance(head, Law):
        return head.name, head.family, head.values | given
    if not isinstance(head, str):
        return scipy_laws.from_frozen(head, given)
    if _is_mixture(head, given):
        laws = [(weight, law(each)) for weight, each in _components(given)]
        return mixtures.label((weight, each.label) for weight, each in laws), mixtures.family(laws), {}
    if head in USERS:
        return head, USERS[head](), given
    if not _is_built_in(head, given, scipy_first):
        return *scipy_laws.by_name(head, given), given
    if FAMILIES[head].location == "location" and "location" not in given:  # SciPy's word for it serves too.
        given = {"location" if key == "loc" else key: value for key, value in given.items()}
    return head, FAMILIES[head], given


def _try_once(family: Family) -> None:
    """Values that may be out of range excuse an error of arithmetic, but no other."""
    assert family.function
    try:
        with (
            np.errstate(all="ignore"),
            contextlib.suppress(ArithmeticError, AssertionError, TypeError, ValueError),
        ):
            family.function(np.array([0.5]), **dict.fromkeys(family.names, 0.5))
    except (AttributeError, ImportError, LookupError, NameError) as error:
        raise ParameterError(
            f"{family.name} failed: {type(error).__name__}: {error}", "distribution"
        ) from error


def family_to_fit(spec: object) -> tuple[Family, dict[str, float]]:
    """A family that can be fitted, and the checked values given with it: some, all or none."""
    name, family, given = family_of(spec, scipy_first=False)
    if family.function is None:
        why = "Its ends are its parameters, so it has no regular MLE" if name == "uniform" else _AS_A_FUNCTION
        raise ParameterError(f"{name} can be drawn from, but not fitted. {why}", "distribution")
    if family.users:
        _try_once(family)
    optional = [replace(parameter, default=None) for parameter in family.parameters]
    values = {key: value for key, value in resolve(name, optional, given).items() if value is not None}
    family.check_within_bounds(values)
    return family, values


def fitted_text(_name: str, spec: object) -> str:
    """The check for a parameter that names a family to fit. The values that are given stay, defaults too."""
    name, given = _parts(spec)
    if isinstance(name, str) and name.isidentifier() and not is_known(name):
        return _written(name, given)  # A file may hold it without its plugin.
    family, given = family_to_fit(spec)
    return _written(family.name, given)


def law(spec: object, shape: float | None = None) -> Law:
    """Check a distribution. `shape` sets its one shape parameter, whatever the family calls it."""
    name, family, given = family_of(spec, scipy_first=shape is not None)
    if shape is not None:
        if not family.shape:
            raise ParameterError(f"{name} has no single shape parameter; leave shape out", "shape")
        given[family.shape] = shape
    result = Law(name, tuple(resolve(name, family.parameters, given).items()), family)
    half = np.array([0.5])
    if family.users:
        result.tails(half)  # This refuses a function that is no law.
    # Only the LFR and SciPy's families have limits that their parameters' own checks do not know.
    elif (name == "lfr" or family.location == "loc") and not np.isfinite(result.quantile(half, half)[0]):
        raise ParameterError(
            f"{result.label} is not a distribution: its parameters are out of range", "distribution"
        )
    return result


def _written(name: str, given: Mapping[str, Any]) -> str:
    return " ".join([name, *(f"{key}={spell(unbounded(key, given[key]))}" for key in sorted(given, key=str))])


def _is_absent_plugins(name: str, given: Mapping[str, Any], keys: Collection[str]) -> bool:
    """Whether the alternatives in a file's keys show that a name is a user's, whose plugin is not loaded."""
    if name in USERS or name.startswith(scipy_laws.PREFIX) or name in RESERVED:
        return False
    alternatives = {key.split(" | ")[1] for key in keys if " | " in key}
    held = {each for whole in alternatives for each in mixtures.labels_in(whole)}
    return (
        _written(name, given) in held if name in FAMILIES else any(each.split()[0] == name for each in held)
    )


def stored_label(spec: object, keys: Collection[str] = ()) -> str:
    """The label of `law(spec)`, as a stored lookup must find it.

    It needs no SciPy if the name says that it is SciPy's, and no plugin if a file's `keys` hold the name.
    """
    name, given = _parts(spec)
    if _is_mixture(name, given):
        return mixtures.label((weight, stored_label(each, keys)) for weight, each in _components(given))
    if isinstance(name, str) and _is_absent_plugins(name, given, keys):
        return _written(name, given)
    if not (isinstance(name, str) and name.startswith(scipy_laws.PREFIX)):
        return law(spec).label
    shapes = [Parameter(str(key), unbounded) for key in given if key not in ("loc", "scale")]
    parameters = (*shapes, *scipy_laws.LOCATION_AND_SCALE)
    return label(name.replace(".stats.", "."), parameters, resolve(name, parameters, given))


def is_known(name: str) -> bool:
    return name in FAMILIES or name in USERS or name in scipy_laws.by_short_name()


def distribution_text(_name: str, spec: object) -> str:
    """The check for a parameter that names a distribution, whose shape may come separately.

    An unknown name passes, since a file may hold it without its plugin. `law` refuses it, if it comes to that.
    """
    name, given = _parts(spec)
    if _is_mixture(name, given):
        return stored_label(spec)
    if isinstance(name, str) and name.startswith(scipy_laws.PREFIX):
        return _written(name.replace(".stats.", "."), given)
    if not isinstance(name, str) or not name.isidentifier() or is_known(name):
        name, _, given = family_of(spec)
    return _written(name, given)

"""SciPy's continuous distributions, as families. `scipy.stats` is slow to import, so it comes late."""

import copy
import functools
import hashlib
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.errors import ParameterError, brief, unknown
from mcgen.base.parameters import Parameter, number, positive, unbounded
from mcgen.laws.family import POSITIVE, REAL, Family, Tails
from mcgen.laws.registry import FAMILIES, USERS

PREFIX = "scipy."
LOCATION_AND_SCALE = (Parameter("loc", number, 0.0), Parameter("scale", positive, 1.0))

Items = tuple[tuple[str, float], ...]
_FAR = 1e-4  # A tail beyond which SciPy's quantiles may be wrong.
_LARGEST = 1e150  # Beyond it, squares overflow, and so some densities are wrong.
_SLOW_DENSITIES = "levy_stable_gen", "studentized_range_gen"  # Each of their values is a quadrature.

# So that the label of a frozen law can be read back. Its name hashes its quantiles after `loc` and `scale`,
# so two laws can share a name, and are then told apart by those two.
_CUSTOM: dict[str, dict[tuple[Any, Any], Family]] = {}


@dataclass(frozen=True)
class _Generator:
    """One of SciPy's objects. `identity` says which, also in the copy that a worker gets."""

    identity: str
    scipy: Any = field(compare=False)

    def tails(self, x: Floats, /, **shapes: float) -> Tails:
        return self.scipy.cdf(x, **shapes), self.scipy.sf(x, **shapes)

    def quantile(self, p: Floats, q: Floats, /, **shapes: float) -> Floats:
        """SciPy's own, where they are quick and right. The others are integrated from the density."""
        x, items, searched = np.empty_like(p), tuple(shapes.items()), _is_searched(self.scipy)
        for upper, side, tail in (False, p < 0.5, p), (True, p >= 0.5, q):
            doubtful = side & (searched | (tail < _FAR))
            replaced = doubtful.any() and (searched or _fails_far_out(self, upper, items))
            if replaced and (integrated := _by_density(self, items)):
                x[doubtful], side = integrated(p[doubtful], q[doubtful]), side & ~doubtful
            x[side] = (self.scipy.isf if upper else self.scipy.ppf)(tail[side], **shapes)
        return x


def _is_searched(generator: Any) -> bool:
    """Whether SciPy finds each quantile by a search of its own, in a millisecond or so, and the density is quicker."""
    from scipy.stats import rv_continuous

    kind = type(generator)
    if not issubclass(kind, rv_continuous) or kind.__name__ in _SLOW_DENSITIES:
        return False
    return kind._ppf is rv_continuous._ppf and kind._pdf is not rv_continuous._pdf


@functools.lru_cache(maxsize=256)
def _fails_far_out(generator: _Generator, upper: bool, items: Items) -> bool:
    """Many laws compute `isf(q)` as `ppf(1 - q)`, which loses digits, and is infinite or stuck below 1e-16."""
    law, shapes = generator.scipy, dict(items)
    if not np.isinf(law.support(**shapes)[upper]):
        return False
    try:
        with warnings.catch_warnings(action="ignore"):
            far = (law.isf if upper else law.ppf)(np.array([1e-12, 1e-20, 1e-30, 1e-60, 1e-150]), **shapes)
    except (ArithmeticError, RuntimeError, ValueError):  # A search for the quantile gave up.
        return True
    return not (np.isfinite(far).all() and (np.diff(far if upper else -far) > 0).all())


@functools.lru_cache(maxsize=256)
def _by_density(generator: _Generator, items: Items) -> Callable[[Floats, Floats], Floats] | None:
    """The quantile function of the density's integral; or None, if that is not 1."""
    from mcgen.laws.numerical import from_density, grid

    law, shapes = generator.scipy, dict(items)
    low, high = law.support(**shapes)
    if not low < high or type(law).__name__ in _SLOW_DENSITIES:
        return None

    def density(x: Floats) -> Floats:
        values, near = np.zeros(x.shape), abs(x) < _LARGEST
        values[near] = law.pdf(x[near], **shapes)
        return values

    def quantile(p: Floats, q: Floats) -> Floats:
        x = integrated.exact(p, q)
        # A finite answer at the cut would pass a heavy tail off as a light one.
        return np.where(abs(x) < _LARGEST / 10, x, np.copysign(np.inf, x))

    with warnings.catch_warnings(action="ignore"):
        integrated, flaw = from_density(density, grid(low, high))
    return None if flaw else quantile


def _shapes(generator: Any) -> list[str]:
    return (generator.shapes or "").replace(",", " ").split()


def _family(name: str, generator: Any, fingerprint: str) -> Family:
    shapes, wrapped = _shapes(generator), _Generator(name + fingerprint, generator)
    return Family(
        name,
        (*(Parameter(name, unbounded) for name in shapes), *LOCATION_AND_SCALE),
        wrapped.quantile,
        wrapped.tails,
        shape=shapes[0] if len(shapes) == 1 else "",
        location="loc",
        scale="scale",
        support=POSITIVE if generator.a >= 0 else REAL,
        fingerprint=fingerprint,
    )


def _settings(generator: object) -> str:
    """What was set on the object in place of its class's default, as `levy_stable.parameterization` can be."""
    changed = {
        key: value
        for key, value in sorted(vars(generator).items())
        if not key.startswith("_")
        and isinstance(default := getattr(type(generator), key, None), str | int | float)
        and value != default
    }
    return repr(changed) if changed else ""


@functools.cache
def by_short_name() -> dict[str, Any]:
    import scipy.stats

    return {
        key: item for key, item in vars(scipy.stats).items() if isinstance(item, scipy.stats.rv_continuous)
    }


@functools.cache
def _shipped_family(name: str, settings: str) -> Family:
    """From a copy, which later changes to the settings do not reach."""
    return _family(PREFIX + name, copy.copy(by_short_name()[name]), settings)


def _placing(given: Mapping[str, Any]) -> tuple[Any, Any]:
    loc, scale = (p.check(p.name, given.get(p.name, p.default)) for p in LOCATION_AND_SCALE)
    return loc, scale


def by_name(name: str, given: Mapping[str, Any]) -> Family:
    """Find `scipy.t`, `scipy.stats.t` or plain `t`."""
    if name in _CUSTOM:
        return _CUSTOM[name].get(_placing(given)) or next(iter(_CUSTOM[name].values()))
    short = name.removeprefix(PREFIX).removeprefix("stats.")
    if short in by_short_name():
        return _shipped_family(short, _settings(by_short_name()[short]))
    if short != name:
        raise ParameterError(unknown("continuous SciPy distribution", short, by_short_name()), "distribution")
    raise ParameterError(
        unknown("distribution", name, FAMILIES | USERS)
        + ", or scipy.NAME for a continuous one of SciPy. Load one of your own with --plugin FILE",
        "distribution",
    )


def _digest(values: Floats) -> str:
    return hashlib.sha256(values.tobytes()).hexdigest()[:12]


def _custom(generator: Any, ppf: Callable[[Floats], Floats], given: Mapping[str, Any]) -> Family:
    """A law that SciPy does not ship is named by its quantiles."""
    name = f"custom.{_digest(ppf(np.linspace(0.001, 0.999, 97)))}"
    shapes = {key: given[key] for key in _shapes(generator) if key in given}
    standard = generator.ppf(np.array([0, 1e-6, 1e-4, 0.25, 0.75, 1 - 1e-4, 1 - 1e-6, 1]), **shapes)
    family = _CUSTOM.setdefault(name, {})[_placing(given)] = _family(name, generator, _digest(standard))
    return family


def _is_discrete(variable: object) -> bool:
    return any(kind.__name__ == "DiscreteDistribution" for kind in type(variable).__mro__)


def _as_generator(variable: Any) -> SimpleNamespace:
    """SciPy's newer objects, such as `stats.Normal()`, name their methods differently."""
    methods = {"ppf": "icdf", "isf": "iccdf", "cdf": "cdf", "sf": "ccdf", "pdf": "pdf", "support": "support"}
    return SimpleNamespace(
        **{old: getattr(variable, new) for old, new in methods.items()}, shapes=None, a=variable.support()[0]
    )


def from_frozen(frozen: Any, further: Mapping[str, Any]) -> tuple[Family, dict[str, Any]]:
    """Take a frozen distribution apart. `further` are parameters that were given beside it."""
    import scipy.stats

    if isinstance(frozen, scipy.stats.rv_continuous):
        generator, given = frozen, dict(further)
    elif isinstance(getattr(frozen, "dist", None), scipy.stats.rv_continuous):
        generator = frozen.dist
        names = [*_shapes(generator), "loc", "scale"]
        given = dict(zip(names, frozen.args, strict=False)) | frozen.kwds | dict(further)
    elif hasattr(frozen, "iccdf") and not isinstance(frozen, type) and not _is_discrete(frozen):
        return _custom(_as_generator(frozen), frozen.icdf, further), dict(further)
    else:
        wanted = "a name, a mapping with the key distribution, or a frozen continuous SciPy distribution"
        hint = ". Put @mcgen.distribution above a survival function" if callable(frozen) else ""
        raise ParameterError(f"a distribution must be {wanted}, not {brief(frozen)}{hint}", "distribution")
    own_name = getattr(generator, "name", "")
    shipped = by_short_name().get(own_name)
    if type(shipped) is type(generator) and _settings(shipped) == _settings(generator):
        return by_name(PREFIX + own_name, given), given
    return _custom(copy.copy(generator), frozen.ppf, given), given

"""SciPy's continuous distributions, as families. `scipy.stats` is slow to import, so it comes late."""

import functools
import hashlib
from types import SimpleNamespace
from typing import Any

import numpy as np

from mcgen.arrays import Floats
from mcgen.distributions.families import FAMILIES, Family
from mcgen.errors import ParameterError, brief, unknown
from mcgen.parameters import Parameter, number, positive, unbounded

PREFIX = "scipy."
LOCATION_AND_SCALE = (Parameter("loc", number, 0.0), Parameter("scale", positive, 1.0))
_CUSTOM: dict[str, Family] = {}  # So that the label of a frozen law can be read back.


def _quantile(generator: Any, p: Floats, q: Floats, **shapes: float) -> Floats:
    x, lower = np.empty_like(p), p < 0.5
    x[lower], x[~lower] = generator.ppf(p[lower], **shapes), generator.isf(q[~lower], **shapes)
    return x


def _shapes(generator: Any) -> list[str]:
    return (generator.shapes or "").replace(",", " ").split()


def _family(generator: Any) -> Family:
    shapes = _shapes(generator)
    return Family(
        (*(Parameter(name, unbounded) for name in shapes), *LOCATION_AND_SCALE),
        functools.partial(_quantile, generator),
        shape=shapes[0] if len(shapes) == 1 else "",
        location="loc",
        scale="scale",
        positive=generator.a >= 0,
    )


@functools.cache
def by_name(name: str) -> tuple[str, Family]:
    """Find `scipy.t`, `scipy.stats.t` or plain `t`; return its full name and its family."""
    import scipy.stats

    if name in _CUSTOM:
        return name, _CUSTOM[name]
    known = {
        key: item for key, item in vars(scipy.stats).items() if isinstance(item, scipy.stats.rv_continuous)
    }
    short = name.removeprefix(PREFIX).removeprefix("stats.")
    if short in known:
        return PREFIX + short, _family(known[short])
    if short != name:
        raise ParameterError(unknown("continuous SciPy distribution", short, known), "distribution")
    message = unknown("distribution", name, FAMILIES) + ", or scipy.NAME for a continuous one of SciPy"
    raise ParameterError(message, "distribution")


def _custom_name(quantile: Any) -> str:
    return f"custom.{hashlib.sha256(quantile(np.linspace(0.001, 0.999, 97)).tobytes()).hexdigest()[:12]}"


def _is_discrete(variable: Any) -> bool:
    return any(kind.__name__ == "DiscreteDistribution" for kind in type(variable).__mro__)


def _from_random_variable(variable: Any) -> tuple[str, Family, dict[str, Any]]:
    """SciPy's newer objects, such as `stats.Normal()`, name their methods differently."""
    generator = SimpleNamespace(ppf=variable.icdf, isf=variable.iccdf, shapes=None, a=variable.support()[0])
    name = _custom_name(variable.icdf)
    return name, _CUSTOM.setdefault(name, _family(generator)), {}


def from_frozen(frozen: Any) -> tuple[str, Family, dict[str, Any]]:
    """Take a frozen distribution apart. One that SciPy does not ship is named by its quantiles."""
    import scipy.stats

    if isinstance(frozen, scipy.stats.rv_continuous):
        generator, given = frozen, {}
    elif isinstance(getattr(frozen, "dist", None), scipy.stats.rv_continuous):
        generator = frozen.dist
        given = dict(zip([*_shapes(generator), "loc", "scale"], frozen.args, strict=False)) | frozen.kwds
    elif hasattr(frozen, "iccdf") and not isinstance(frozen, type) and not _is_discrete(frozen):
        return _from_random_variable(frozen)
    else:
        wanted = "a name, a mapping with the key distribution, or a frozen continuous SciPy distribution"
        raise ParameterError(f"a distribution must be {wanted}, not {brief(frozen)}", "distribution")
    own_name = getattr(generator, "name", "")
    if type(getattr(scipy.stats, own_name, None)) is type(generator):
        return *by_name(PREFIX + own_name), given
    name = _custom_name(frozen.ppf)
    return name, _CUSTOM.setdefault(name, _family(generator)), given

"""Maximum likelihood for one right-censored sample. The same code serves plain arrays and traced functions."""

from collections.abc import Mapping

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.errors import McgenError, ParameterError, unknown
from mcgen.base.failures import Failure
from mcgen.base.parameters import positive, refusal
from mcgen.compiler.primitives import Numeric
from mcgen.compiler.tracing.symbols import depends_on_data
from mcgen.fitting.fitted import Fitted
from mcgen.fitting.solution import solve
from mcgen.laws.family import Family
from mcgen.laws.law import family_to_fit
from mcgen.laws.model import Model
from mcgen.laws.registry import FAMILIES

Parameters = Mapping[str, Numeric]


@np.errstate(all="ignore")
def estimate(
    family: Family | str,
    x: Numeric,
    failed: Numeric = None,
    shape: Numeric = None,
    *,
    fixed: Parameters | None = None,
    start: Parameters | None = None,
    method: str = "mle",
) -> Fitted:
    """`mle` without its checks: a sample outside the family's support just has no estimate.

    A name is a built-in family's. Every other method than "mle" needs a sorted sample.
    """
    family = FAMILIES[family] if isinstance(family, str) else family
    known = {**(fixed or {}), **({} if shape is None else {family.shape: shape})}
    if failed is not None and not depends_on_data(failed) and np.all(failed):
        failed = None
    if len(known) == len(family.names):
        return Fitted(family, {name: known[name] for name in family.names})
    if not (family.solver and method == "mle" and family.solves(known)):
        solution = solve(Model(family, known), x, failed, method, start)
        return Fitted(family, solution.parameters, solution.cause)
    found = family.solver(x, failed, known.get(family.shape))
    cause = np.where(np.isnan(sum(found.values())), float(Failure.FEW_FAILURES), 0.0)
    return Fitted(family, {name: (found | known)[name] for name in family.names}, cause)


def checked_values(what: str, family: Family, given: object) -> dict[str, Numeric]:
    """Of some parameters, as `fixed` and `start` hold them. They may depend on a traced sample."""
    if not isinstance(given, Mapping | None):
        raise refusal(what, "a mapping from parameters to their values", given)
    checks = {each.name: each.check for each in family.parameters}
    for name in (given or {}).keys() - family.names:
        raise ParameterError(f"{what}: {unknown('parameter', name, family.names)}", what)
    plain = {name: checks[name](name, v) for name, v in (given or {}).items() if not depends_on_data(v)}
    family.check_within_bounds(plain)
    return {**(given or {}), **plain}


def checked_start(family: Family, fixed: Parameters, start: object) -> dict[str, Numeric] | None:
    if start is None:
        return None
    values = checked_values("start", family, start)
    for name in (name for name in family.names if name not in fixed):
        low, high = family.range_of(name)
        if name not in values:
            raise ParameterError(f"start needs a value for every fitted parameter, and lacks {name}", "start")
        if not depends_on_data(values[name]) and not low < values[name] < high:
            raise refusal(f"the start of {name}", f"strictly between {low:g} and {high:g}", values[name])
    return values


def _numbers(name: str, given: object) -> Floats:
    if np.ma.is_masked(given):
        raise McgenError(f"mle: {name} has masked values; leave those units out")
    try:
        values = np.asarray(given)
        if values.dtype.kind not in "biufO" or values.ndim != 1 or not values.size:
            raise ValueError
        return values.astype(float)
    except (TypeError, ValueError):
        raise McgenError(f"mle: {name} must be a sequence of numbers, one for each unit") from None


def _refuse(name: str, values: Floats, wrong: Numeric, reason: str) -> None:
    if wrong.any():
        first = int(wrong.argmax())
        raise McgenError(f"mle: {name}[{first}] is {values[first]:g}, but {reason}")


def _checked(family: Family, x: Numeric, failed: Numeric) -> tuple[Numeric, Numeric]:
    if not depends_on_data(x):
        x = _numbers("x", x)
        _refuse("x", x, ~np.isfinite(x), "every time must be finite")
    if failed is not None and not depends_on_data(failed):
        flags = _numbers("failed", failed)
        _refuse("failed", flags, (flags != 0) & (flags != 1), "a flag is 1 for a failure or 0 for a survivor")
        failed = flags == 1
    if failed is not None and len(failed) != len(x):
        raise McgenError(
            f"mle: there are {len(x)} times but {len(failed)} flags; give one of each for every unit"
        )
    if not depends_on_data([x, failed]):
        (low, high), seen = family.support, True if failed is None else failed
        _refuse("x", x, (x < 0) & (low == 0), f"the {family.name} has no negative values")
        outside = (x < low) & seen | (x >= high)
        _refuse("x", x, outside, f"the {family.name} lies between {low:g} and {high:g}")
        if family.name != "exponential":
            _refuse("x", x, (x == low) & seen, f"the {family.name} has no failures at time {low:g}")
    return x, failed


def mle(
    family: object,
    x: Numeric,
    failed: Numeric = None,
    *,
    shape: float | None = None,
    fixed: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
) -> Fitted:
    """Fit a family to one sample by maximum likelihood, under any right censoring.

    It works on plain arrays, and at kernel speed inside a statistic or an estimator. For intervals and
    other kinds of data, see `fit`.

    Parameters
    ----------
    family
        A built-in family, or one of your own, by its name or its function. Values given with it are known, as in
        "burr k=1".
    x
        The time of every unit, in any order.
    failed
        True for a failure, and False for a unit that was still running at its time. By default all failed.
    shape, fixed
        The shape, or any parameters, that are known.
    start
        A value of each fitted parameter to climb from. By default, starts are searched.

    Returns
    -------
    The fitted law. It has `parameters`, each of which is also an attribute; `shape`, `scale` and `location` (None
    where no parameter has that role); and `cdf(x)`, `sf(x)`, `pdf(x)`, their logarithms such as `logsf(x)`,
    `hazard(x)` and `quantile(p)`. The lognormal's shape is sigma, and its scale exp(mu). The estimates are NaN
    if too few units failed, or if the likelihood has no maximum inside the parameters' bounds.

    Examples
    --------
    >>> round(float(mle("exponential", [400, 900, 900], [True, True, False]).scale))
    1100
    """
    chosen, known = family_to_fit(family)
    known |= checked_values("fixed", chosen, fixed)
    if shape is not None:
        if not chosen.shape:
            raise ParameterError(f"{chosen.name} has no shape parameter; leave shape out", "shape")
        known[chosen.shape] = shape if depends_on_data(shape) else positive("shape", shape)
    return estimate(
        chosen, *_checked(chosen, x, failed), fixed=known, start=checked_start(chosen, known, start)
    )

"""Maximum likelihood for one sample. The same code serves plain arrays and traced functions."""

from collections.abc import Mapping

import numpy as np

from mcgen.base.arrays import Floats
from mcgen.base.errors import McgenError, ParameterError, unknown
from mcgen.base.failures import Failure
from mcgen.base.parameters import positive, refusal
from mcgen.base.sample import Sample
from mcgen.compiler.primitives import Numeric
from mcgen.compiler.tracing.symbols import depends_on_data
from mcgen.fitting.fitted import Fitted
from mcgen.fitting.solution import Parameters, as_sample, is_listed, solve, with_covariates
from mcgen.laws.family import Family
from mcgen.laws.law import family_to_fit
from mcgen.laws.model import Model
from mcgen.laws.registry import FAMILIES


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
    search: str | None = None,
) -> Fitted:
    """`mle` without its checks: a sample outside the family's support just has no estimate.

    A name is a built-in family's. For the other arguments, see `solve`.
    """
    family, sample = FAMILIES[family] if isinstance(family, str) else family, as_sample(x, failed)
    known = {**(fixed or {}), **({} if shape is None else {family.shape: shape})}
    model = with_covariates(Model(family, known), sample)
    if len(model.fixed) == len(family.names):
        return Fitted(family, {name: model.fixed[name] for name in family.names})
    if not (family.solver and method == "mle" and family.solves(known) and is_listed(sample)):
        solution = solve(model, sample, None, method, start, search=search)
        return Fitted(family, solution.parameters, solution.cause)
    found = family.solver(sample.time, sample.failed, known.get(family.shape))
    cause = np.where(np.isnan(sum(found.values())), float(Failure.FEW_FAILURES), 0.0)
    return Fitted(family, {name: (found | known)[name] for name in family.names}, cause)


def checked_values(what: str, family: Family, given: object) -> dict[str, Numeric]:
    """Of some parameters, as `fixed` and `start` hold them. They may depend on a traced sample."""
    if not isinstance(given, Mapping | None):
        raise refusal(what, "a mapping from parameters to their values", given)
    checks = {each.name: each.check for each in family.parameters}
    if strange := (given or {}).keys() - family.names:
        raise ParameterError(f"{what}: {unknown('parameter', strange.pop(), family.names)}", what)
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
        raise McgenError(f"{name} has masked values; leave those units out")
    try:
        values = np.asarray(given)
        if values.dtype.kind not in "biufO" or values.ndim != 1 or not values.size:
            raise ValueError
        return values.astype(float)
    except (TypeError, ValueError):
        raise McgenError(f"{name} must be a sequence of numbers, one for each unit") from None


def _refuse(name: str, values: Floats, wrong: Numeric, reason: str) -> None:
    """Name the first wrong value. Those of a traced sample cannot be known."""
    if isinstance(wrong, np.ndarray) and wrong.any() and isinstance(values, np.ndarray):
        first = int(wrong.argmax())
        raise McgenError(f"{name}[{first}] is {values[first]:g}, but {reason}")


def checked_sample(sample: Sample) -> Sample:
    """With columns of floats, which are refused if no experiment could give them."""
    columns = {
        name: each if depends_on_data(each) else _numbers("x" if name == "time" else name, each)
        for name, each in sample.columns.items()
    }
    sample = Sample.of(columns)
    x, failed, upper, entry, count = sample.time, sample.failed, sample.upper, sample.entry, sample.count
    for name, each in columns.items():
        if len(each) != len(x):
            what = "flags" if name == "failed" else f"values of {name}"
            raise McgenError(
                f"there are {len(x)} times but {len(each)} {what}; give one of each for every unit"
            )
    if failed is not None and upper is not None:
        raise McgenError("give failed or upper, not both")
    early = False if upper is None else (x == -np.inf) & np.isfinite(upper)
    _refuse("x", x, ~(np.isfinite(x) | early), "every time must be finite")
    if failed is not None:
        _refuse(
            "failed", failed, (failed != 0) & (failed != 1), "a flag is 1 for a failure or 0 for a survivor"
        )
    if upper is not None:
        _refuse("upper", upper, ~(upper >= x), "an upper end cannot lie below its time")
    if entry is not None:
        _refuse("entry", entry, ~((entry == 0) | (entry <= x)), "a unit cannot enter after its time")
    if count is not None:
        _refuse(
            "count",
            count,
            ~(count >= 0) | (count != np.floor(count)) | (count == np.inf),
            "a count is a whole number, 0 or more",
        )
    for name, each in (sample.covariates or {}).items():
        _refuse(name, each, ~np.isfinite(each), "a covariate must be finite")
    return sample


def _check_support(family: Family, sample: Sample) -> None:
    (low, high), x = family.support, sample.time
    ends = x if sample.upper is None else sample.upper
    failed = ends < np.inf if sample.failed is None else sample.failed > 0
    if sample.count is not None:
        failed = failed & (sample.count > 0)
    _refuse("x", x, (x < 0) & (x > -np.inf) & (low == 0), f"the {family.name} has no negative values")
    _refuse(
        "x", x, (ends < low) & failed | (x >= high), f"the {family.name} lies between {low:g} and {high:g}"
    )
    if family.name != "exponential":
        _refuse("x", x, (ends == low) & failed, f"the {family.name} has no failures at time {low:g}")
    for name, each in (sample.covariates or {}).items():
        if name not in family.names:
            raise McgenError(f"the covariates of {family.name}: {unknown('parameter', name, family.names)}")
        least, most = family.range_of(name)
        _refuse(name, each, (each < least) | (each > most), f"its bounds are {least:g} and {most:g}")


def mle(
    family: object,
    x: Numeric,
    failed: Numeric = None,
    *,
    shape: float | None = None,
    fixed: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
) -> Fitted:
    """Fit a family to one sample by maximum likelihood.

    It works on plain arrays, and at kernel speed inside a statistic or an estimator. For intervals, see `fit`.

    Parameters
    ----------
    family
        A built-in family, or one of your own, by its name or its function. Values given with it are known, as in
        "burr k=1".
    x
        The time of every unit, in any order; or a `Sample`, whose covariates are parameters of the family.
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
    if too few units failed, or if the likelihood has no maximum.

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
    if isinstance(x, Sample) and failed is not None:
        raise McgenError("a Sample marks its own failures; leave failed out")
    sample = checked_sample(x if isinstance(x, Sample) else Sample(x, failed))
    _check_support(chosen, sample)
    known |= sample.covariates or {}
    return estimate(chosen, sample, fixed=known, start=checked_start(chosen, known, start))

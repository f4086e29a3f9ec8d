"""Maximum likelihood for one sample. The same code serves plain arrays and traced functions."""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from mcgen.base.errors import McgenError, ParameterError, unknown
from mcgen.base.failures import Failure
from mcgen.base.parameters import positive, refusal
from mcgen.base.sample import Sample, check_same_order
from mcgen.compiler.primitives import Numeric, choose
from mcgen.compiler.tracing.symbols import depends_on_data
from mcgen.fitting.fitted import Fitted
from mcgen.fitting.information import Estimated
from mcgen.fitting.objectives import as_sample, is_listed, with_covariates
from mcgen.fitting.solution import Parameters, solve
from mcgen.fitting.stacks import search_of_data, search_of_family
from mcgen.fitting.targets import target_of
from mcgen.fitting.unit import Standardised
from mcgen.laws.family import Family
from mcgen.laws.law import family_to_fit
from mcgen.laws.model import Model
from mcgen.laws.regression import INTERCEPT, Regression, regression, value_of


@np.errstate(all="ignore")
def _errors(model: Model, sample: Sample, found: Parameters, sizes: Parameters) -> dict[str, Numeric]:
    """The standard errors of the estimates `found`. A climb from them gives the information at the very top."""
    family, errors = model.family, {}
    solution = solve(model, sample, start=found) if model.axes else None
    for name in (*family.names, *family.derived):
        if solution and (family.derived[name].of if name in family.derived else name) in model.axes:
            errors[name] = Estimated(solution, target_of(family, name)).se / sizes.get(name, 1.0)
        elif name not in family.covariates:
            errors[name] = 0.0
    return errors


def _regressed(family: Regression, sample: Sample, known: Parameters, start: Parameters | None) -> Fitted:
    columns = {term: known[value_of(term)] for term in family.link.terms}
    frame = Standardised.of(columns, bool(start or known.keys() & {INTERCEPT, *columns}))
    model, seen = Model(family, {**known, **frame.origin}), replace(sample, covariates=frame.seen(columns))
    solution = solve(model, seen, start=start)
    found = solution.parameters
    own = {INTERCEPT: family.link.predictor(found), **{k: found[k] / frame.sizes[k] for k in columns}}
    errors = partial(_errors, model, seen, found, frame.sizes)
    return Fitted(family, {**found, **own, **(sample.covariates or {})}, solution.cause, errors)


@np.errstate(all="ignore")
def estimate(
    model: Model,
    sample: Sample,
    start: Parameters | None = None,
    search: str | None = None,
    method: str = "mle",
) -> Fitted:
    """`mle` without its checks: a sample outside the support just has no estimate. For the arguments, see `solve`."""
    family, sample, model = model.family, as_sample(sample), with_covariates(model, sample)
    if not model.free:
        found, cause = model.parameters([]), np.float64(0)
    elif isinstance(family, Regression):
        return _regressed(family, sample, model.fixed, start)
    elif family.solver and method == "mle" and family.solves(model.fixed) and is_listed(sample):
        found = family.solver(sample.time, sample.failed, model.fixed.get(family.shape))
        cause = choose(np.isnan(sum(found.values())), float(Failure.FEW_FAILURES), 0.0)
        found = {name: model.fixed.get(name, found.get(name)) for name in family.names}
    else:
        if search is None and start is None and depends_on_data([sample.time, sample.failed]):
            search = search_of_family(family, tuple(model.fixed), len(sample.time)) or "quick"
        elif search is None and start is None:
            search = search_of_data(family, method)
        solution = solve(model, sample, None, method, start, search=search)
        found, cause = solution.parameters, solution.cause
    errors = partial(_errors, model, sample, found, {})
    return Fitted(family, found, cause, errors if method == "mle" else None)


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


def _numbers(name: str, given: object) -> Numeric:
    if depends_on_data(given):
        return given
    if np.ma.is_masked(given):
        raise McgenError(f"{name} has masked values; leave those units out")
    with contextlib.suppress(TypeError, ValueError):
        if (values := np.asarray(given)).dtype.kind in "biufO" and values.ndim == 1 and values.size:
            return values.astype(float)
    raise McgenError(f"{name} must be a sequence of numbers, one for each unit")


def _faults(family: Family, sample: Sample) -> Iterator[tuple[str, Numeric, str]]:
    """What no experiment on the family could give: each time a column, its wrong rows, and the reason."""
    x, failed, upper, entry, count = sample.time, sample.failed, sample.upper, sample.entry, sample.count
    (low, high), ends = family.support, x if upper is None else upper
    yield "time", ~(np.isfinite(x) | (x == -np.inf) & np.isfinite(ends)), "every time must be finite"
    if failed is not None:
        yield "failed", (failed != 0) & (failed != 1), "a flag is 1 for a failure or 0 for a survivor"
    if upper is not None:
        yield "upper", ~(upper >= x), "an upper end cannot lie below its time"
    if entry is not None:
        yield "entry", ~((entry == 0) | (entry <= x)), "a unit cannot enter after its time"
    if count is not None:
        yield (
            "count",
            (count != np.floor(abs(count))) | np.isinf(count),
            "a count is a whole number, 0 or more",
        )
    failed = (ends < np.inf if failed is None else failed > 0) & (count is None or count > 0)
    yield "time", (x < 0) & (x > -np.inf) & (low == 0), f"the {family.name} has no negative values"
    yield "time", (ends < low) & failed | (x >= high), f"the {family.name} lies between {low:g} and {high:g}"
    if family.name != "exponential":
        yield "time", (ends == low) & failed, f"the {family.name} has no failures at time {low:g}"
    for name, each in (sample.covariates or {}).items():
        if name not in family.names:
            raise McgenError(f"the covariates of {family.name}: {unknown('parameter', name, family.names)}")
        least, most = family.range_of(name)
        yield name, ~np.isfinite(each), "a covariate must be finite"
        yield name, (each < least) | (each > most), f"its bounds are {least:g} and {most:g}"


def _checked_sample(family: Family, sample: Sample) -> Sample:
    """With columns of floats. The first wrong value is named, but those of a traced column cannot be known."""
    check_same_order(*sample.columns.values())
    words = {name: "x" if name == "time" else name for name in sample.columns}
    columns = {name: _numbers(words[name], each) for name, each in sample.columns.items()}
    for name, each in columns.items():
        if len(each) != (n := len(columns["time"])):
            what = "flags" if name == "failed" else f"values of {name}"
            raise McgenError(f"there are {n} times but {len(each)} {what}; give one of each for every unit")
    if "failed" in columns and "upper" in columns:
        raise McgenError("give failed or upper, not both")
    for name, wrong, reason in _faults(family, sample := Sample.of(columns)):
        if isinstance(wrong, np.ndarray) and wrong.any():
            raise McgenError(f"{words[name]}[{wrong.argmax()}] is {columns[name][wrong][0]:g}, but {reason}")
    return sample


def _with_columns(family: Family, sample: Sample, covariates: object) -> tuple[Family, Sample]:
    """The covariates join the sample. Unless they are the family's own parameters, it becomes a regression."""
    if not isinstance(covariates, Mapping | None):
        raise refusal("covariates", 'a mapping from names to columns, such as {"z": z}', covariates)
    columns = {**(sample.covariates or {}), **(covariates or {})}
    columns = {str(name): 1.0 * each if depends_on_data(each) else each for name, each in columns.items()}
    if not family.covariates and not columns.keys() <= set(family.names):
        family = regression(family, tuple(columns))
        columns = {value_of(term): each for term, each in columns.items()}
    return family, replace(sample, covariates=columns or None)


def mle(
    family: object,
    x: Numeric,
    failed: Numeric = None,
    *,
    shape: float | None = None,
    fixed: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    covariates: Mapping[str, Numeric] | None = None,
) -> Fitted:
    """Fit a family to one sample by maximum likelihood.

    It works on plain arrays, and at kernel speed inside a statistic or an estimator. For intervals, see `fit`.

    Parameters
    ----------
    family
        A built-in family, or one of your own, by its name or its function. Values given with it are known, as in
        "burr k=1".
    x
        The time of every unit, in any order; or a `Sample`.
    failed
        True for a failure, and False for a unit that was still running at its time. By default all failed.
    shape, fixed
        The shape, or any parameters, that are known.
    start
        A value of each fitted parameter to climb from. By default, starts are searched.
    covariates
        Columns by name, with a value for each unit. A law of your own takes those that it declares. For another,
        the logarithm of the scale (or the location) is `intercept` plus a coefficient times each, and the
        coefficient has the column's name.

    Returns
    -------
    The fitted law. It has `parameters`, each of which is also an attribute, and their standard errors `se`;
    `given(z=...)`, the law at some values of the covariates; `shape`, `scale` and `location` (None
    where no parameter has that role); and `cdf(x)`, `sf(x)`, `pdf(x)`, their logarithms such as `logsf(x)`,
    `hazard(x)` and `quantile(p)`. The lognormal's shape is sigma, and its scale exp(mu). The estimates are NaN
    if too few units failed, or if the likelihood has no maximum.

    Examples
    --------
    >>> round(float(mle("exponential", [400, 900, 900], [True, True, False]).scale))
    1100
    """
    chosen, known = family_to_fit(family)
    if isinstance(x, Sample) and failed is not None:
        raise McgenError("a Sample marks its own failures; leave failed out")
    chosen, sample = _with_columns(chosen, x if isinstance(x, Sample) else Sample(x, failed), covariates)
    known = checked_values("fixed", chosen, known) | checked_values("fixed", chosen, fixed)
    if shape is not None:
        if not chosen.shape:
            raise ParameterError(f"{chosen.name} has no shape parameter; leave shape out", "shape")
        known[chosen.shape] = shape if depends_on_data(shape) else positive("shape", shape)
    sample = _checked_sample(chosen, sample)
    known |= sample.covariates or {}
    if lacking := [name for name in chosen.covariates if name not in known]:
        needs = f"{chosen.name} needs its covariate {lacking[0]}, with a value for each unit"
        raise ParameterError(needs, "covariates")
    return estimate(Model(chosen, known), sample, checked_start(chosen, known, start))

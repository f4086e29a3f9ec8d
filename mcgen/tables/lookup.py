"""Quantiles, critical values, p-values and power."""

import os
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from mcgen.base import parameters as checks
from mcgen.base.errors import McgenWarning
from mcgen.base.kinds import BOOTSTRAP, CRITICAL, RESAMPLES
from mcgen.base.parameters import Values
from mcgen.engine import bootstrap_series, series
from mcgen.engine import curve as curves
from mcgen.laws.law import law, stored_label
from mcgen.laws.registry import users_fingerprints
from mcgen.procedures.definition import Statistic
from mcgen.tables import hdf5, sources
from mcgen.tables.estimate import CriticalValues, Estimate
from mcgen.tables.nulls import Null, fetch, level_tail, null_of, rarest_tail, warn_of_failures

Store = str | os.PathLike[str] | None

_POWER_OPTIONS = BOOTSTRAP, CRITICAL, RESAMPLES, checks.Parameter("jobs", checks.plain, None)


def _numbers(name: str, given: object, check: checks.Check) -> Any:
    """Check a number, or all of an array by its extremes."""
    if isinstance(given, float | int | str) or np.isscalar(given) or given is None:
        return check(name, given)
    try:
        array = np.asarray(given)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "fiu":
        raise checks.refusal(name, "a number or an array of numbers", given)
    for extreme in (array.min(), array.max()) if array.size else ():
        check(name, float(extreme))
    return array.astype(float) if array.ndim else float(array)


_REMEMBERED: dict[Any, Null] = {}


def _find(statistic: object, store: Store) -> tuple[Statistic, hdf5.StoredFile | None]:
    file = None if store is None else hdf5.opened(store)
    return sources.statistic_in(file, statistic), file


def _null(
    statistic: Statistic,
    file: hdf5.StoredFile | None,
    given: Values,
    rarest: float,
    replications: Any,
    seed: Any,
    jobs: int | None,
) -> Null:
    """Remember each answer, so that a repeated lookup does not even check its parameters again."""
    if jobs is not None and statistic.owns("jobs"):
        given, jobs = {**given, "jobs": jobs}, None
    words = (replications, seed, *given.values())
    # The types are part of the key because True equals 1, and is refused.
    key: Any = (
        statistic,
        file,
        min(rarest, 1e-4),
        os.environ.get("MCGEN_CACHE_DIR"),
        users_fingerprints(),
        *given,
        *words,
        *map(type, words),
    )
    try:
        return _REMEMBERED[key]
    except KeyError:
        pass
    except TypeError:
        key = None
    found = null_of(statistic, statistic.resolve(given), rarest, file, replications, seed, jobs)
    if key is not None and found.lasting:
        if len(_REMEMBERED) > 4096:
            _REMEMBERED.clear()
        _REMEMBERED[key] = found
    return found


def quantile(
    statistic: object,
    probability: object,
    *,
    n: int | None = None,
    distribution: object = None,
    shape: float | None = None,
    censored: int | None = None,
    censoring: object = None,
    store: Store = None,
    replications: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    **parameters: Any,
) -> Estimate:
    """The value that the statistic stays at or below, under the null, with the given probability.

    Parameters
    ----------
    statistic
        Its name, or a function decorated with `mcgen.statistic`.
    probability
        A number or an array, strictly between 0 and 1.
    n
        The units on test.
    distribution, shape
        The null's family and its shape, for a statistic that offers a choice.
    censored, censoring
        The units that outlive the last failure; or another scheme, such as ``"type1 time=1.5"``.
    store
        Read this file only. Without it: the shipped tables, then the cache, then a simulation.
    replications, seed
        Ask for a simulation of exactly that length, or from that seed.
    jobs
        The workers of a simulation; by default, one per core. It never affects a value.
    **parameters
        The statistic's others, which `mcgen list` shows.
    """
    p = _numbers("probability", probability, checks.probability)
    given = dict(
        parameters, n=n, distribution=distribution, shape=shape, censored=censored, censoring=censoring
    )
    return _null(*_find(statistic, store), given, rarest_tail(p), replications, seed, jobs).quantile(p)


def critical_values(
    statistic: object,
    level: float = 0.05,
    *,
    n: int | None = None,
    distribution: object = None,
    shape: float | None = None,
    censored: int | None = None,
    censoring: object = None,
    alternative: str | None = None,
    store: Store = None,
    replications: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    **parameters: Any,
) -> CriticalValues:
    """The critical values of a test at a significance level. Two tails share the level equally.

    `alternative` ("two-sided", "less" or "greater") picks the tail of a test that has two. `n` is the number
    of units on test; it and the other arguments are those of `quantile`.
    """
    level = checks.probability("level", level)
    chosen, file = _find(statistic, store)
    tail = chosen.rejects(alternative)
    given = dict(
        parameters, n=n, distribution=distribution, shape=shape, censored=censored, censoring=censoring
    )
    return _null(chosen, file, given, level_tail(level, tail), replications, seed, jobs).critical_values(
        level, tail
    )


def p_value(
    statistic: object,
    value: object,
    *,
    n: int | None = None,
    distribution: object = None,
    shape: float | None = None,
    censored: int | None = None,
    censoring: object = None,
    alternative: str | None = None,
    store: Store = None,
    replications: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    **parameters: Any,
) -> Estimate:
    """The p-value of an observed statistic, or of an array of them.

    It is (b + 1)/(B + 1), where b of the B simulated values are at least as extreme, ties included.
    With two tails it is twice the smaller. `n` is the number of units on test; it and the other
    arguments are those of `critical_values`.
    """
    observed = _numbers("value", value, checks.number)
    chosen, file = _find(statistic, store)
    tail = chosen.rejects(alternative)
    given = dict(
        parameters, n=n, distribution=distribution, shape=shape, censored=censored, censoring=censoring
    )
    return _null(chosen, file, given, 0.5, replications, seed, jobs).p_value(observed, tail)


def power(
    statistic: object,
    level: float = 0.05,
    *,
    n: int | None = None,
    distribution: object = None,
    shape: float | None = None,
    censored: int | None = None,
    censoring: object = None,
    against: object,
    alternative: str | None = None,
    critical: float | Sequence[float] | None = None,
    resamples: int | None = None,
    bootstrap: object = None,
    store: Store = None,
    replications: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    **parameters: Any,
) -> Estimate:
    """The probability that the test rejects. Its error includes the noise of the critical values.

    Parameters
    ----------
    against
        The true distribution: ``{"distribution": "weibull", "shape": 3}``, ``"weibull shape=3"``,
        or a frozen continuous SciPy distribution.
    n
        The units on test.
    critical
        A fixed critical value, or a lower and an upper one, in place of those that `level` gives.
        Against the null, the power is then the test's real size.
    resamples
        For a test that estimates a nuisance parameter, the size of each replication's own bootstrap.
    bootstrap
        For such a test, "nested" (the default), or "warp" for the much faster warp-speed approximation.

    The other arguments are those of `critical_values`.
    """
    level = checks.probability("level", level)
    chosen, file = _find(statistic, store)
    given = dict(
        parameters, n=n, distribution=distribution, shape=shape, censored=censored, censoring=censoring
    )
    # A user's statistic may have taken these names for parameters of its own.
    options = {"bootstrap": bootstrap, "critical": critical, "jobs": jobs}
    given |= {name: options.pop(name) for name in list(options) if chosen.owns(name)}
    checked = checks.resolve("power", _POWER_OPTIONS, options | {"resamples": resamples})
    bootstrap, fixed, inner, jobs = (checked[option.name] for option in _POWER_OPTIONS)
    tail, values = chosen.rejects(alternative), chosen.resolve(given)
    key = series.curve_key(chosen, values, stored_label(against, file.index if file else ()))
    get = partial(fetch, file=file, replications=replications, seed=seed, jobs=jobs)
    rarest, bootstrapped = 0.5 if fixed else level_tail(level, tail), chosen.bootstrapped(values)
    if bootstrap == "warp" and (fixed or not bootstrapped):
        warnings.warn(
            "bootstrap warp changes nothing, since nothing is bootstrapped here", McgenWarning, stacklevel=2
        )

    warp = partial(bootstrap_series.warp, chosen, values)

    def under_alternative() -> Null:
        count = sources.replications_for(rarest if bootstrapped else 0.5, chosen, values)
        if bootstrapped:
            return get(key + bootstrap_series.WARP, lambda: warp(law(against))[0], count)
        return get(key, lambda: series.sampled(chosen, values, law(against)), count)

    if fixed:
        limits = curves.fixed_limits(fixed, tail)
        drawn = under_alternative()
        return _rate(drawn, *curves.rejection_rate(drawn.curve, limits))
    if not bootstrapped:
        null: Null | None = null_of(chosen, values, rarest, file, replications, seed, jobs)
        drawn = under_alternative()
    elif bootstrap == "warp":
        drawn, count = under_alternative(), sources.replications_for(rarest, chosen, values)
        null = get(key + bootstrap_series.WARP_NULL, lambda: warp(law(against))[1], count)
    else:
        if file is None:
            curves.check_resamples(inner, level, tail)
        make = partial(bootstrap_series.nested, chosen, values, resamples=inner)
        drawn, null = get(key, lambda: make(law(against)), sources.NESTED_REPLICATIONS), None
        curves.check_resamples(drawn.curve.resamples, level, tail)
    if null:
        null.check_reach(rarest)
        null.warn_of_failures(level)
    in_tail = partial(curves.power, null.curve if null else None, drawn.curve, level)
    if chosen.tail == "both" != tail:
        _point_to_other_tail(in_tail, tail, level)
    return _rate(drawn, *in_tail(tail))


def _rate(drawn: Null, rate: float, se: float) -> Estimate:
    if drawn.curve.shaky(rate, se):
        warn_of_failures(drawn.curve)
    return drawn.estimate(rate, se)


def _point_to_other_tail(in_tail: Callable[[str], tuple[float, float]], tail: str, level: float) -> None:
    side, other = ("less", "lower") if tail == "upper" else ("greater", "upper")
    (here, here_se), (there, there_se) = in_tail(tail), in_tail(other)
    if here + 4 * here_se < level < there - 4 * there_se:
        warnings.warn(
            f"this alternative moves the statistic into its {other} tail: with alternative {side}, "
            f"the power is {there:.3f}",
            McgenWarning,
            stacklevel=3,
        )

"""Quantiles, critical values, p-values and power."""

import math
import os
import warnings
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from mcgen import curve as curves
from mcgen import parameters as checks
from mcgen import sources
from mcgen.curve import Curve
from mcgen.distributions.law import law, stored_label
from mcgen.errors import McgenError, McgenWarning
from mcgen.estimate import CriticalValues, Estimate
from mcgen.families.registry import users_fingerprints
from mcgen.parameters import Values
from mcgen.simulation import series
from mcgen.statistics.definition import Statistic
from mcgen.store import hdf5

Store = str | os.PathLike[str] | None

_FEW_IN_THE_TAIL = 50


@dataclass(frozen=True)
class Null:
    """A null distribution and its source. It is not `lasting` if the next lookup might find another."""

    curve: Curve
    source: str
    lasting: bool = True

    def estimate(self, value: Any, se: Any, bound: Any = False) -> Estimate:
        if not isinstance(value, np.ndarray):
            value, se, bound = float(value), float(se), bool(bound)
        return Estimate(value, se, self.curve.replications, self.source, self.curve.failures, bound)

    def warn_of_failures(self, p: Any) -> None:
        found = self.curve
        if found.failures and any(
            found.shaky(each, curves.share_se(each * found.count, found.count)) for each in np.ravel(p)
        ):
            _warn(found)

    def check_reach(self, rarest: float) -> None:
        if rarest * self.curve.count < 1 - 1e-9:
            raise McgenError(
                f"a tail of {rarest:g} lies beyond the {self.curve.count:,} simulated values; use more replications"
            )

    def quantile(self, p: Any) -> Estimate:
        self.check_reach(_rarest(p))
        self.warn_of_failures(p)
        return self.estimate(*self.curve.quantile(p))

    def _crossing(self, p: float, upper: bool) -> Estimate:
        """The value beyond which the p-value is at most the level. It is within one rank of the p-quantile."""
        count = self.curve.count
        allowed = math.floor((1 - p if upper else p) * (count + 1) + 1e-9) - 0.5
        value = self.curve.at(1 - allowed / count if upper else allowed / count)
        return replace(self.quantile(p), value=float(value))

    def critical_values(self, level: float, tail: str, *, crossing: bool = False) -> CriticalValues:
        """They are quantiles, unless the tail holds so few values that one rank matters."""
        crossing |= level_tail(level, tail) * self.curve.count < _FEW_IN_THE_TAIL
        lower, upper = (
            None if p is None else self._crossing(p, bool(side)) if crossing else self.quantile(p)
            for side, p in enumerate(curves.tail_probabilities(level, tail))
        )
        size = self.curve.share_beyond(lower.value if lower else None, upper.value if upper else None)
        return CriticalValues(lower, upper, level, size)

    def p_value(self, value: Any, tail: str) -> Estimate:
        p, se, bound = self.curve.p_value(value, tail)
        self.warn_of_failures(p)
        return self.estimate(p, se, bound)


def _warn(found: Curve) -> None:
    warnings.warn(
        f"{found.failures:,} of {found.replications:,} replications had no value. They are left out, "
        "and could move the result by more than its standard error",
        McgenWarning,
        stacklevel=4,
    )


def _rarest(p: Any) -> float:
    return min(p, 1 - p) if isinstance(p, float) else float(np.minimum(p, 1 - p).min(initial=0.5))


def level_tail(level: float, tail: str) -> float:
    """The rarest tail that a test at this level looks at."""
    return _rarest(level / 2 if tail == "both" else level)


def _numbers(name: str, given: Any, check: checks.Check) -> Any:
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


def _fetch(
    file: hdf5.StoredFile | None, key: str, make: Any, count: int, replications: int | None, seed: int | None
) -> Null:
    if file is None:
        count = count if replications is None else checks.replication_count("replications", replications)
        seed = None if seed is None else checks.seed_number("seed", seed)
        found = Null(*sources.anywhere(key, make, count, seed, exactly=replications is not None))
    elif replications is not None or seed is not None:
        raise McgenError("a store is only read; leave out replications and seed, or the store")
    else:
        found = Null(sources.stored(file, key), file.path)
    if not found.curve.count:
        raise McgenError(f"none of the {found.curve.replications:,} replications of {key} had a value")
    return found


def null_of(
    statistic: Statistic,
    values: Values,
    rarest: float = 0.5,
    file: hdf5.StoredFile | None = None,
    replications: int | None = None,
    seed: int | None = None,
) -> Null:
    """The null distribution for parameters that are already checked."""
    series.check_nuisance(statistic, values)
    count = 0 if file or replications else sources.replications_for(rarest, statistic, values)
    make = partial(series.sampled, statistic, values)
    return _fetch(file, series.curve_key(statistic, values), make, count, replications, seed)


_REMEMBERED: dict[Any, Null] = {}


def _find(statistic: Any, store: Store) -> tuple[Statistic, hdf5.StoredFile | None]:
    file = None if store is None else hdf5.opened(store)
    return sources.statistic_in(file, statistic), file


def _null(
    statistic: Statistic,
    file: hdf5.StoredFile | None,
    given: Values,
    rarest: float,
    replications: Any,
    seed: Any,
) -> Null:
    """Remember each answer, so that a repeated lookup does not even check its parameters again."""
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
    found = null_of(statistic, statistic.resolve(given), rarest, file, replications, seed)
    if key is not None and found.lasting:
        if len(_REMEMBERED) > 4096:
            _REMEMBERED.clear()
        _REMEMBERED[key] = found
    return found


def quantile(
    statistic: Any,
    probability: Any,
    *,
    store: Store = None,
    replications: int | None = None,
    seed: int | None = None,
    **parameters: Any,
) -> Estimate:
    """The value that the statistic stays at or below, under the null, with the given probability.

    Parameters
    ----------
    statistic
        Its name, or a function decorated with `mcgen.statistic`.
    probability
        A number or an array, strictly between 0 and 1.
    store
        Read this file only. Without it: the shipped tables, then the cache, then a simulation.
    replications, seed
        Ask for a simulation of exactly that length, or from that seed.
    **parameters
        `n`, and the statistic's own.
    """
    p = _numbers("probability", probability, checks.probability)
    return _null(*_find(statistic, store), parameters, _rarest(p), replications, seed).quantile(p)


def critical_values(
    statistic: Any,
    level: float = 0.05,
    *,
    alternative: str | None = None,
    store: Store = None,
    replications: int | None = None,
    seed: int | None = None,
    **parameters: Any,
) -> CriticalValues:
    """The critical values of a test at a significance level. Two tails share the level equally.

    `alternative` ("two-sided", "less" or "greater") picks the tail of a test that has two. The other
    arguments are those of `quantile`.
    """
    level = checks.probability("level", level)
    chosen, file = _find(statistic, store)
    tail = chosen.rejects(alternative)
    return _null(chosen, file, parameters, level_tail(level, tail), replications, seed).critical_values(
        level, tail
    )


def p_value(
    statistic: Any,
    value: Any,
    *,
    alternative: str | None = None,
    store: Store = None,
    replications: int | None = None,
    seed: int | None = None,
    **parameters: Any,
) -> Estimate:
    """The p-value of an observed statistic, or of an array of them.

    It is (b + 1)/(B + 1), where b of the B simulated values are at least as extreme, ties included.
    With two tails it is twice the smaller. The other arguments are those of `critical_values`.
    """
    observed = _numbers("value", value, checks.number)
    chosen, file = _find(statistic, store)
    tail = chosen.rejects(alternative)
    return _null(chosen, file, parameters, 0.5, replications, seed).p_value(observed, tail)


def power(
    statistic: Any,
    level: float = 0.05,
    *,
    against: Any,
    alternative: str | None = None,
    resamples: int | None = None,
    bootstrap: Any = None,
    store: Store = None,
    replications: int | None = None,
    seed: int | None = None,
    **parameters: Any,
) -> Estimate:
    """The probability that the test rejects. Its error includes the noise of the critical values.

    Parameters
    ----------
    against
        The true distribution: ``{"distribution": "weibull", "shape": 3}``, ``"weibull shape=3"``,
        or a frozen continuous SciPy distribution.
    resamples
        For a test that estimates a nuisance parameter, the size of each replication's own bootstrap.
    bootstrap
        For such a test, "nested" (the default), or "warp" for the much faster warp-speed approximation.

    The other arguments are those of `critical_values`.
    """
    level = checks.probability("level", level)
    chosen, file = _find(statistic, store)
    if chosen.owns("bootstrap"):
        parameters["bootstrap"], bootstrap = bootstrap, None
    method = series.BOOTSTRAP("bootstrap", "nested" if bootstrap is None else bootstrap)
    tail, values = chosen.rejects(alternative), chosen.resolve(parameters)
    inner = checks.resample_count("resamples", checks.DEFAULT_RESAMPLES if resamples is None else resamples)
    key = series.curve_key(chosen, values, stored_label(against, file.index if file else ()))
    rarest = level_tail(level, tail)
    fetch = partial(_fetch, file, replications=replications, seed=seed)
    if not chosen.bootstrapped(values):
        null: Null | None = null_of(chosen, values, rarest, file, replications, seed)
        count = sources.replications_for(0.5, chosen, values)
        drawn = fetch(key, lambda: series.sampled(chosen, values, law(against)), count)
    elif method == "warp":
        count = sources.replications_for(rarest, chosen, values)
        drawn = fetch(key + series.WARP, lambda: series.warp(chosen, values, law(against))[0], count)
        null = fetch(key + series.WARP_NULL, lambda: series.warp(chosen, values, law(against))[1], count)
    else:
        if file is None:
            curves.check_resamples(inner, level, tail)
        make = partial(series.nested, chosen, values, resamples=inner)
        drawn, null = fetch(key, lambda: make(law(against)), sources.NESTED_REPLICATIONS), None
        curves.check_resamples(drawn.curve.resamples, level, tail)
    if null:
        null.check_reach(rarest)
        null.warn_of_failures(level)
    rate, se = curves.power(null.curve if null else None, drawn.curve, level, tail)
    if drawn.curve.shaky(rate, se):
        _warn(drawn.curve)
    return drawn.estimate(rate, se)

"""Quantiles, critical values, p-values and power."""

import os
import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mcgen.base import parameters as checks
from mcgen.base.errors import McgenWarning
from mcgen.base.kinds import BOOTSTRAP, CRITICAL, RESAMPLES
from mcgen.base.parameters import Values
from mcgen.engine import curve as curves
from mcgen.laws.registry import users_fingerprints
from mcgen.procedures.cell import Cell, Procedure
from mcgen.procedures.roles import as_test
from mcgen.tables import sources
from mcgen.tables.estimate import CriticalValues, Estimate
from mcgen.tables.nulls import Null, level_tail, rarest_tail
from mcgen.tables.sources import Simulated, Stored

Store = str | os.PathLike[str] | None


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


def _naming_default(found: Null, cell: Cell, given: Values) -> Null:
    """One who names no distribution may well mean lifetimes, so the answer says that it is for the normal."""
    is_default = given["distribution"] is None and cell.words.get("distribution") == "normal"
    return replace(found, unnamed="normal") if is_default else found


_REMEMBERED: dict[Any, Null] = {}


def _null(source: Stored | Simulated, procedure: Procedure, given: Values, rarest: float) -> Null:
    """Remember each answer, so that a repeated lookup does not even check its parameters again."""
    words = (*vars(source).values(), *given.values())
    surroundings = os.environ.get("MCGEN_CACHE_DIR"), users_fingerprints()
    # The types are part of the key because True equals 1, and is refused.
    key: Any = (procedure, min(rarest, 1e-4), surroundings, *given, *words, *map(type, words))
    try:
        return _REMEMBERED[key]
    except KeyError:
        pass
    except TypeError:
        key = None
    cell = source.cell(procedure, given)
    found = _naming_default(source.null(cell, rarest), cell, given)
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
        The units that outlive the last failure; or another design, such as ``"type1 time=1.5"``.
    store
        Read this file only. Without it: the shipped tables, then the cache, then a simulation.
    replications, seed
        Ask for a simulation of exactly that length, or from that seed.
    jobs
        The workers of a simulation; by default, one per core. It never affects a value.
    **parameters
        The statistic's others, which `mcgen list NAME` shows.
    """
    p = _numbers("probability", probability, checks.probability)
    parameters.update(n=n, distribution=distribution, shape=shape, censored=censored, censoring=censoring)
    source = sources.source(store, replications, seed, jobs)
    return _null(source, source.procedure(statistic), parameters, rarest_tail(p)).quantile(p)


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
    parameters.update(n=n, distribution=distribution, shape=shape, censored=censored, censoring=censoring)
    source = sources.source(store, replications, seed, jobs)
    test = as_test(source.procedure(statistic))
    tail = test.rejects(alternative)
    return _null(source, test, parameters, level_tail(level, tail)).critical_values(level, tail)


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
    parameters.update(n=n, distribution=distribution, shape=shape, censored=censored, censoring=censoring)
    source = sources.source(store, replications, seed, jobs)
    test = as_test(source.procedure(statistic))
    tail = test.rejects(alternative)
    return _null(source, test, parameters, 0.5).p_value(observed, tail)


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
    """The share of samples that `apply_test` rejects. Its error includes the noise of the critical values.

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
        For a test whose null depends on the sample, the size of each replication's own bootstrap.
    bootstrap
        For such a test, "nested" (the default), or "warp" for the much faster warp-speed approximation.

    The other arguments are those of `critical_values`.
    """
    level = checks.probability("level", level)
    parameters.update(n=n, distribution=distribution, shape=shape, censored=censored, censoring=censoring)
    source = sources.source(store, replications, seed, jobs)
    test = as_test(source.procedure(statistic))
    tail = test.rejects(alternative)
    cell, options = source.cell(test, parameters), (BOOTSTRAP, CRITICAL, RESAMPLES)
    given = {"bootstrap": bootstrap, "critical": critical, "resamples": resamples}
    kind, fixed, inner = checks.resolve("power", options, given).values()
    if fixed:
        limits = curves.fixed_limits(fixed, tail)
        drawn = _naming_default(source.under(cell, against), cell, parameters)
        return drawn.estimate(*curves.rejection_rate(drawn.curve, limits))
    drawn, null = source.of_power(cell, against, kind, None if resamples is None else inner, level, tail)
    if null:
        null.with_values(cell).check_reach(level_tail(level, tail))
    in_tail = partial(curves.power, null.curve if null else None, drawn.curve, level)
    if test.tail == "both" != tail:
        _point_to_other_tail(in_tail, tail, level)
    return _naming_default(drawn, cell, parameters).estimate(*in_tail(tail))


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
